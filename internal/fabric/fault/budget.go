package fault

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// Warnings names the faults that can do nothing, and each way in which there
// are more at once than the topology tolerates.
func Warnings(topo *topology.Topology, run *record.Run) []string {
	var warnings []string
	var network []string
	noFlows := *run
	noFlows.Flows = nil
	nodes, beyondFlows := run.Nodes(), noFlows.Nodes()
	for _, f := range run.Faults {
		switch {
		case f.Rate > 0:
		case f.From == record.Forever:
			warnings = append(warnings, fmt.Sprintf("%s:%s starts after the last cycle", f.Name, f.Kind))
		case f.Kind == Unguard:
		case propertiesOf(f.Kind).cutsNetwork:
			network = append(network, f.Name)
		case !slices.Contains(nodes, f.Name):
			warnings = append(warnings, f.Name+" takes part in no task or flow, so its fault does nothing")
		case !slices.Contains(beyondFlows, f.Name) && propertiesOf(f.Kind).tasksOnly:
			warnings = append(warnings, fmt.Sprintf("%s takes part only in flows, where %s does nothing; "+
				"crash, kill and babble reach them", f.Name, f.Kind))
		}
	}
	over := func(what string, names []string, most int) {
		if at := mostAtOnce(run.Faults, names); len(at) > most {
			warnings = append(warnings,
				fmt.Sprintf("more faults than the plan tolerates: it allows for %d faulty %s, and there are %d (%s)",
					most, what, len(at), strings.Join(at, ", ")))
		}
	}
	over("switches or cables", network, topo.Tolerate.Switches)
	if m := topo.Managers; m != nil {
		over("managers", m.Nodes, topo.Tolerate.Nodes)
		over("requesters", m.Requesters, topo.Tolerate.Nodes)
	}
	for _, j := range topo.Jobs {
		crew := servicespec.CrewOf(topo, &j)
		for g := range crew.Groups {
			over("members of a group of "+j.Name, crew.Group(g), crew.F)
		}
	}
	for _, t := range run.Tasks {
		over("sensors of "+t.Name, t.Sensors, topo.Tolerate.Nodes)
		if protospec.Benign(t.Protocol) {
			over("replicas of "+t.Name, t.Replicas, topo.Tolerate.Nodes)
			warnings = append(warnings, byzantine(&t, run.Faults)...)
		} else {
			over("replicas of "+t.Name, t.Replicas, t.Quorum-1)
		}
		over("actuators of "+t.Name, t.Actuators, topo.Tolerate.Nodes)
	}
	return warnings
}

// byzantine names the faults of a task's replicas that do more than stop them.
func byzantine(t *record.Task, faults []record.Fault) (warnings []string) {
	for _, f := range faults {
		if f.From != record.Forever && !Stops(f.Kind) && slices.Contains(t.Replicas, f.Name) {
			warnings = append(warnings, fmt.Sprintf("more faults than the plan tolerates: "+
				"under %s a replica of %s may only crash, and there is %s:%s",
				t.Protocol, t.Name, f.Name, f.Kind))
		}
	}
	return warnings
}

// mostAtOnce finds the largest group among names that is faulty at one time.
func mostAtOnce(faults []record.Fault, names []string) (most []string) {
	for _, begins := range faults {
		var group []string
		for _, f := range faults {
			end := f.Recovered
			if propertiesOf(f.Kind).cutsNetwork {
				end = f.To
			}
			if f.From <= begins.From && begins.From < end && slices.Contains(names, f.Name) &&
				!slices.Contains(group, f.Name) {
				group = append(group, f.Name)
			}
		}
		if len(group) > len(most) {
			most = group
		}
	}
	return most
}
