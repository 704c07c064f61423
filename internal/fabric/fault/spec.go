// Package fault injects faults from outside: it wraps a correct node, or removes ports
// from a switch's rules. No protocol or switch contains code for behaving in a faulty way.
package fault

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Spec is a fault as the user specifies it. First and Last count cycles of the
// task with the shortest period, from 0.
type Spec struct {
	Name        string
	Kind        Kind
	First, Last int64
}

// Parse reads NAME:KIND[:FIRST-LAST], and checks it against the plan. The range
// may also be a single cycle, or FIRST- for all cycles from FIRST on.
func Parse(text string, p *plan.Plan) (Spec, error) {
	spec, err := parse(text, p)
	if err != nil {
		return Spec{}, fmt.Errorf("--fault %s: %w", text, err)
	}
	return spec, nil
}

func parse(text string, p *plan.Plan) (Spec, error) {
	parts := strings.Split(text, ":")
	if len(parts) < 2 || len(parts) > 3 {
		return Spec{}, errors.New("write NAME:KIND or NAME:KIND:FIRST-LAST, such as imu1:lie:100-199")
	}
	s := Spec{Name: parts[0], Kind: Kind(strings.ToLower(parts[1])), Last: record.Forever}
	subject, err := classify(s.Name, p)
	if err != nil {
		return s, err
	}
	if known := kindsFor(subject, 0); !slices.Contains(known, string(s.Kind)) {
		return s, fmt.Errorf("a %s has no fault %q%s",
			targetNames[subject], s.Kind, suggest.Hint(string(s.Kind), known))
	}
	if len(parts) == 3 {
		s.First, s.Last, err = parseRange(parts[2])
	}
	return s, err
}

func parseRange(text string) (first, last int64, err error) {
	from, to, isRange := strings.Cut(text, "-")
	first, err = strconv.ParseInt(from, 10, 64)
	switch {
	case err != nil:
	case !isRange:
		last = first
	case to == "":
		last = record.Forever
	default:
		last, err = strconv.ParseInt(to, 10, 64)
	}
	if err != nil || last < first {
		return 0, 0, fmt.Errorf("%q is not a range of cycles; write FIRST-LAST, such as 100-199", text)
	}
	return first, last, nil
}

// classify returns the kind of node, switch, cable or plane that a name refers to. A node hides a plane of its name.
func classify(name string, p *plan.Plan) (target, error) {
	var nodes, switches, planes []string
	for plane := range p.Topology.Network.Planes {
		planes = append(planes, topology.PlaneName(plane))
	}
	for _, n := range p.Topology.Nodes {
		nodes = append(nodes, n.Name)
	}
	for _, sw := range p.Switches {
		switches = append(switches, sw.Name)
	}
	position, plane, _ := strings.Cut(name, "@")
	switch m := p.Topology.Managers; {
	case m != nil && slices.Contains(m.Nodes, name):
		return managerNode, nil
	case m != nil && slices.Contains(switches, name):
		return guardedSwitch, nil
	case slices.ContainsFunc(p.Topology.Jobs, func(j topology.Job) bool {
		return slices.Contains(servicespec.JobRolesOf(p.Topology, &j).Workers, name)
	}):
		return workerNode, nil
	case slices.Contains(nodes, name):
		return plainNode, nil
	case slices.Contains(switches, name):
		return plainSwitch, nil
	case slices.Contains(planes, name):
		return wholePlane, nil
	case slices.Contains(p.Topology.Network.Switches, name):
		return 0, fmt.Errorf("%q is a position; name its switch on one plane, such as %[1]s@%s",
			name, p.Topology.Network.SwitchAt(name).Planes.Names()[0])
	case slices.Contains(p.Topology.Network.Switches, position) && slices.Contains(planes, plane):
		return 0, fmt.Errorf("%s has no switch on plane %s, only on %s",
			position, plane, strings.Join(p.Topology.Network.SwitchAt(position).Planes.Names(), ", "))
	case len(name) == 1 && "A" <= name && name <= "Z":
		return 0, fmt.Errorf("no node or plane is named %q; the planes are %s", name, strings.Join(planes, ", "))
	case !strings.Contains(name, "+") || !strings.Contains(name, "@"):
		return 0, fmt.Errorf("no node or switch is named %q%s", name, suggest.Hint(name, append(nodes, switches...)))
	}
	var cables []string
	for _, sw := range p.Switches {
		if !strings.HasPrefix(name, sw.Name+"+") && !strings.HasSuffix(name, "+"+sw.Name) {
			continue
		}
		for _, port := range sw.Ports {
			cables = append(cables, sw.Name+"+"+port.Peer)
			if name == sw.Name+"+"+port.Peer || name == port.Peer+"+"+sw.Name {
				return cable, nil
			}
		}
	}
	a, b, _ := strings.Cut(name, "+")
	return 0, fmt.Errorf("no cable joins %s and %s%s", a, b, suggest.Hint(name, cables))
}

// Schedule adds the faults to a run. The run's start must already be set.
func Schedule(run *record.Run, specs []Spec) {
	run.Faults = []record.Fault{}
	for _, s := range specs {
		run.Faults = append(run.Faults, s.faultIn(run))
	}
}

// faultIn converts the spec's cycles to times in the run.
func (s Spec) faultIn(run *record.Run) record.Fault {
	at := func(cycle int64) time.Duration {
		if cycle >= run.Cycles {
			return record.Forever
		}
		return run.FirstTickStart() + time.Duration(cycle)*run.Tick()
	}
	f := record.Fault{Name: s.Name, Kind: s.Kind, From: at(s.First), To: at(min(s.Last, run.Cycles) + 1)}
	if s.First == 0 {
		f.From = 0 // windows open before the first cycle starts
	}
	f.Kills = s.Kind == Kill && run.Fabric != record.Simulator
	f.Recovered = recoveryTime(run, &f)
	return f
}

// recoveryTime returns the time from which a node counts as correct again after a fault.
func recoveryTime(run *record.Run, f *record.Fault) time.Duration {
	if f.To == record.Forever || f.Kind == Lie || f.Kind == NaN {
		return f.To
	}
	var longest time.Duration
	for _, t := range run.Tasks {
		isReplica := slices.Contains(t.Replicas, f.Name)
		cycles := time.Duration(0)
		switch {
		case isReplica && propertiesOf(f.Kind).losesState:
			cycles = 3 // one to reach the start of a cycle, one to ask for a state, and one to receive it
		case Stops(f.Kind) && (slices.Contains(t.Sensors, f.Name) || slices.Contains(t.Actuators, f.Name)):
			cycles = 1
		case isReplica || slices.Contains(t.Sensors, f.Name):
			cycles = 2 // extra or shifted frames may have emptied the token buckets of its policers
		}
		if cycles == 3 && !t.Rejoin && len(t.Replicas) > 1 {
			return record.Forever
		}
		longest = max(longest, cycles*t.Period+t.Offset)
	}
	if Stops(f.Kind) {
		longest += node.StartupListenTime(run)
	}
	return f.To + longest
}
