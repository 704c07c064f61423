package fault

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// Warnings returns a warning for each fault that has no effect, and for each limit
// of the topology that simultaneous faults exceed.
func Warnings(topo *topology.Topology, run *record.Run) []string {
	var warnings []string
	var network []string // the faulty switches and cables
	noFlows := *run
	noFlows.Flows = nil
	nodes, nodesOutsideFlows := run.Nodes(), noFlows.Nodes()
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
		case !slices.Contains(nodesOutsideFlows, f.Name) && propertiesOf(f.Kind).tasksOnly:
			warnings = append(warnings, fmt.Sprintf("%s takes part only in flows, where %s does nothing; "+
				"only crash, kill and babble affect flows", f.Name, f.Kind))
		}
	}
	warnIfOver := func(subject string, names []string, most int) {
		if at := mostSimultaneous(run.Faults, names); len(at) > most {
			warnings = append(warnings,
				fmt.Sprintf("more faults than the plan tolerates: it allows for %d faulty %s, and there are %d (%s)",
					most, subject, len(at), strings.Join(at, ", ")))
		}
	}
	warnIfOver("switches or cables", network, topo.Tolerate.Switches)
	if m := topo.Managers; m != nil {
		warnIfOver("managers", m.Nodes, topo.Tolerate.Nodes)
		warnIfOver("requesters", m.Requesters, topo.Tolerate.Nodes)
	}
	for _, j := range topo.Jobs {
		crew := servicespec.JobRolesOf(topo, &j)
		for g := range crew.Groups {
			warnIfOver("members of a group of "+j.Name, crew.Group(g), crew.F)
		}
	}
	for _, t := range run.Tasks {
		warnIfOver("sensors of "+t.Name, t.Sensors, topo.Tolerate.Nodes)
		if protocols.Of(t.Protocol).FaultModel == protocols.Benign {
			warnIfOver("replicas of "+t.Name, t.Replicas, topo.Tolerate.Nodes)
			warnings = append(warnings, nonCrashWarnings(&t, run.Faults)...)
		} else {
			warnIfOver("replicas of "+t.Name, t.Replicas, t.Quorum-1)
		}
		warnIfOver("actuators of "+t.Name, t.Actuators, topo.Tolerate.Nodes)
	}
	return warnings
}

// nonCrashWarnings warns of each fault other than a crash on a replica of a task that tolerates only crashes.
func nonCrashWarnings(t *record.Task, faults []record.Fault) (warnings []string) {
	for _, f := range faults {
		if f.From != record.Forever && !Stops(f.Kind) && slices.Contains(t.Replicas, f.Name) {
			warnings = append(warnings, fmt.Sprintf("more faults than the plan tolerates: "+
				"under %s a replica of %s may only crash, and there is %s:%s",
				t.Protocol, t.Name, f.Name, f.Kind))
		}
	}
	return warnings
}

// mostSimultaneous returns the largest subset of names that is faulty at the same time.
func mostSimultaneous(faults []record.Fault, names []string) (most []string) {
	for _, reference := range faults {
		var group []string
		for _, f := range faults {
			end := f.Recovered
			if propertiesOf(f.Kind).cutsNetwork {
				end = f.To
			}
			if f.From <= reference.From && reference.From < end && slices.Contains(names, f.Name) &&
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
