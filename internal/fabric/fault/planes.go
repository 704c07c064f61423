package fault

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// isOfPlane reports whether a fault strikes every switch of a plane. The names of switches and cables hold an @.
func isOfPlane(f *record.Fault) bool {
	return propertiesOf(f.Kind).cutsNetwork && !strings.Contains(f.Name, "@")
}

// networkWarnings returns a warning if the faults of switches, cables and planes pass what the plan tolerates.
func networkWarnings(topo *topology.Topology, run *record.Run) (warnings []string) {
	var network []record.Fault
	for _, f := range run.Faults {
		if propertiesOf(f.Kind).cutsNetwork && f.From != record.Forever {
			network = append(network, f)
		}
	}
	worst := 0
	for _, reference := range network {
		together := slices.DeleteFunc(slices.Clone(network), func(f record.Fault) bool {
			return !f.Active(reference.From)
		})
		names, count := countSwitches(topo, together)
		if count <= max(worst, topo.Tolerate.Switches) {
			continue
		}
		warning := overBudget(topo.Tolerate.Switches, "switches or cables", count, names)
		if slices.ContainsFunc(together, func(f record.Fault) bool { return isOfPlane(&f) }) {
			harm := harmOfPlanes(topo, run, together)
			if harm == "" {
				continue
			}
			warning += "; a plane counts as all of its switches, and " + harm
		}
		worst, warnings = count, []string{warning}
	}
	return warnings
}

// countSwitches names and counts the faulty switches and cables. A plane counts as all of its switches.
func countSwitches(topo *topology.Topology, faults []record.Fault) (names []string, count int) {
	for _, f := range faults {
		switch {
		case slices.Contains(names, f.Name), !isOfPlane(&f) && isOnFaultyPlane(f.Name, faults):
			continue
		case isOfPlane(&f):
			count += layout.Of(topo).CountSwitches(afdx.PlaneIndex(f.Name))
		default:
			count++
		}
		names = append(names, f.Name)
	}
	return names, count
}

// isOnFaultyPlane reports whether a switch, or an end of a cable, is on a plane that is faulty as a whole.
func isOnFaultyPlane(name string, faults []record.Fault) bool {
	return slices.ContainsFunc(faults, func(f record.Fault) bool {
		return isOfPlane(&f) && strings.Contains(name+"+", "@"+f.Name+"+")
	})
}

// harmOfPlanes says why simultaneous faults that include a whole plane may not be masked, or returns "".
// Each plane carries all traffic by itself, so correct senders need only one plane without faults. A plane
// that is down delivers to nobody, which splits nobody. One that omits can deliver a faulty sender's frame
// to some receivers only, and keep it from the other planes.
// It can do the same to a sender that has no other plane.
func harmOfPlanes(topo *topology.Topology, run *record.Run, faults []record.Fault) string {
	planes := map[string]bool{}
	for _, f := range faults {
		if isOfPlane(&f) {
			planes[f.Name] = true
		} else if !isOnFaultyPlane(f.Name, faults) {
			return "it is masked only while the other planes have no fault"
		}
	}
	if len(planes) >= topo.Network.Planes {
		return "no plane is left without faults"
	}
	for _, f := range faults {
		if !isOfPlane(&f) {
			continue
		}
		if slices.ContainsFunc(run.Requests, func(r record.Request) bool { return r.At < f.To }) {
			return "its guards may not get the tables that a request installs"
		}
		if sender := faultyAgreedSender(topo, run, &f); f.Kind == Omit && sender != "" {
			if layout.Count(layout.Of(topo).PlanesOf(sender)) == 1 {
				return fmt.Sprintf("one that omits can split the receivers of %s, which has no other plane", sender)
			}
			return fmt.Sprintf("one that omits is masked only for correct senders: %s can split its receivers", sender)
		}
	}
	return ""
}

// faultyAgreedSender returns a node on whose messages the network must make receivers agree, and
// that can send wrong ones during a fault of a plane, or has no other plane. It returns "" if there is none.
func faultyAgreedSender(topo *topology.Topology, run *record.Run, network *record.Fault) string {
	var senders []string
	for _, t := range run.Tasks {
		if t.Round(plan.Agreement) != nil {
			senders = append(senders, t.Sensors...)
		}
	}
	if m := topo.Managers; m != nil {
		senders = slices.Concat(senders, m.Nodes, m.Requesters)
	}
	for _, s := range run.Services {
		if s.Job != "" {
			senders = append(senders, s.Nodes...)
		}
	}
	cables := layout.Of(topo)
	for _, name := range senders {
		if cables.PlanesOf(name) == 1<<afdx.PlaneIndex(network.Name) && topo.Network.Planes > 1 {
			return name
		}
	}
	for _, f := range run.Faults {
		if slices.Contains(senders, f.Name) && !Stops(f.Kind) && f.From < network.To && network.From < f.Recovered {
			return f.Name
		}
	}
	return ""
}
