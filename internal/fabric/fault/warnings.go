package fault

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/topology"
)

// Warnings returns a warning for each fault that has no effect, and for each limit
// of the topology that simultaneous faults exceed.
func Warnings(topo *topology.Topology, run *record.Run) []string {
	var warnings []string
	noFlows := *run
	noFlows.Flows = nil
	nodes, nodesOutsideFlows := run.Nodes(), noFlows.Nodes()
	for _, f := range run.Faults {
		switch {
		case f.Rate > 0:
		case f.From == record.Forever:
			warnings = append(warnings, fmt.Sprintf("%s:%s starts after the last cycle", f.Name, f.Kind))
		case f.Kind == Unguard, propertiesOf(f.Kind).cutsNetwork:
		case !slices.Contains(nodes, f.Name):
			warnings = append(warnings, f.Name+" takes part in no task or flow, so its fault does nothing")
		case f.Kind == NaN && !isSensor(run, f.Name):
			warnings = append(warnings, f.Name+" is no task's sensor, so nan does nothing")
		case f.Kind == Burst && !sends(topo, run, f.Name):
			warnings = append(warnings, f.Name+" has no channel to send on, so burst does nothing; babble needs none")
		case !slices.Contains(nodesOutsideFlows, f.Name) && propertiesOf(f.Kind).tasksOnly:
			warnings = append(warnings, fmt.Sprintf("%s takes part only in flows, where %s does nothing; "+
				"only crash, kill, babble and burst affect flows", f.Name, f.Kind))
		}
	}
	warnings = append(warnings, networkWarnings(topo, run)...)

	outages := slices.Concat(run.Faults, quarantines(topo, run))
	// A faulty node uses up two of a role's nodes, and one that is cut off uses up weightOfLost.
	warnIfTooFew := func(subject string, names []string, most, weightOfLost int) {
		isMasked := func(faulty, lost int) bool { return faulty <= most && 2*faulty+weightOfLost*lost < len(names) }
		if at := mostSimultaneous(outages, names, isMasked); len(at) > most {
			warnings = append(warnings, overBudget(most, subject, len(at), at))
		}
	}
	warnIfOver := func(subject string, names []string, most int) { warnIfTooFew(subject, names, most, len(names)) }
	floods := slices.DeleteFunc(slices.Clone(run.Faults), func(f record.Fault) bool { return !Floods(f.Kind) })
	if at := mostSimultaneous(floods, flowSourcesOutsideTasks(run), nil); len(at) > topo.Tolerate.Nodes {
		warnings = append(warnings, overBudget(topo.Tolerate.Nodes, "sources of flows outside the tasks", len(at), at))
	}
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
	injected := outages
	for i, t := range run.Tasks {
		spec := &topo.Tasks[i]
		tolerated := topo.ToleranceOf(spec)
		outages = slices.Concat(injected, cutOffsOf(run, &t))
		// Most of the sensors that are heard must be correct, and most of all the actuators must act.
		warnIfTooFew("sensors of "+t.Name, spec.Sensors, tolerated.Sensors, 1)
		if protocols.Of(t.Protocol).FaultModel == protocols.Benign {
			warnIfOver("replicas of "+t.Name, t.Replicas, tolerated.Replicas)
			warnings = append(warnings, nonCrashWarnings(&t, run.Faults)...)
		} else {
			warnIfOver("replicas of "+t.Name, t.Replicas, t.Quorum-1)
		}
		warnIfTooFew("actuators of "+t.Name, t.Actuators, tolerated.Actuators, 2)
	}
	return warnings
}

func isSensor(run *record.Run, name string) bool {
	return slices.ContainsFunc(run.Tasks, func(t record.Task) bool { return slices.Contains(t.Sensors, name) })
}

// sends reports whether a node is the source of any channel.
func sends(topo *topology.Topology, run *record.Run, name string) bool {
	return slices.ContainsFunc(run.Tasks, func(t record.Task) bool {
		return slices.Contains(t.Sensors, name) || slices.Contains(t.Replicas, name)
	}) ||
		slices.ContainsFunc(run.Flows, func(f record.Flow) bool { return f.From == name }) ||
		slices.ContainsFunc(servicespec.Services(topo), func(s servicespec.Service) bool {
			return slices.ContainsFunc(s.Pipes, func(p servicespec.Pipe) bool { return p.Source == name })
		})
}

func overBudget(most int, subject string, count int, names []string) string {
	return fmt.Sprintf("more faults than the plan tolerates: it allows for %d faulty %s, and there are %d (%s)",
		most, subject, count, strings.Join(names, ", "))
}

// flowSourcesOutsideTasks lists the sources of flows that have no role in a task. The proof of
// timing treats them as one more role, of which f may flood.
func flowSourcesOutsideTasks(run *record.Run) (sources []string) {
	inTasks := (&record.Run{Tasks: run.Tasks}).Nodes()
	for _, flow := range run.Flows {
		if !slices.Contains(inTasks, flow.From) {
			sources = append(sources, flow.From)
		}
	}
	return sources
}

// quarantined is the kind of the outages that quarantines returns. It cannot be injected.
const quarantined Kind = "quarantined"

// isolated is the kind of the outages that cutOffsOf returns. It cannot be injected.
const isolated Kind = "isolated"

// cutOffsOf returns an outage for each time that a task's sensor or actuator is cut off.
// An actuator is not while it can still hear a quorum.
func cutOffsOf(run *record.Run, t *record.Task) (outages []record.Fault) {
	for _, cut := range run.CutOffs {
		if cut.Task == t.Name && (!cut.Actuator || len(t.Replicas)-len(cut.Replicas) < t.Quorum) {
			outages = append(outages, record.Fault{Name: cut.Node, Kind: isolated, From: cut.From, Recovered: cut.To})
		}
	}
	return outages
}

// quarantines returns an outage for each scripted quarantine that enough requesters ask for. It
// lasts from the request until the node has recovered from the request that restores it.
func quarantines(topo *topology.Topology, run *record.Run) (outages []record.Fault) {
	for _, r := range run.Requests {
		if len(r.By) <= topo.Tolerate.Nodes {
			continue
		}
		if r.Verb == ledger.Quarantine.String() {
			outages = append(outages, record.Fault{
				Name: r.Node, Kind: quarantined, From: r.At, Recovered: record.Forever,
			})
		}
		for i := range outages {
			o := &outages[i]
			if r.Verb == ledger.Restore.String() && o.Name == r.Node && o.Recovered == record.Forever {
				o.Recovered = recoveryTime(run, &record.Fault{Name: r.Node, Kind: Crash, To: r.At})
			}
		}
	}
	return outages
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

// mostSimultaneous returns the largest subset of names that is faulty or quarantined at the same time.
// Quarantines alone make no subset, because the managers refuse one too many. Nor do
// those for which isMasked, if set, is true.
func mostSimultaneous(faults []record.Fault, names []string, isMasked func(faulty, lost int) bool) (most []string) {
	for _, reference := range faults {
		var faulty, cutOff, lost []string
		for _, f := range faults {
			switch {
			case reference.From < f.From || reference.From >= f.Recovered || !slices.Contains(names, f.Name):
			case slices.Contains(faulty, f.Name) || slices.Contains(cutOff, f.Name+" in quarantine"):
			case f.Kind == isolated:
				lost = append(lost, f.Name)
			case f.Kind == quarantined:
				cutOff = append(cutOff, f.Name+" in quarantine")
			default:
				faulty = append(faulty, f.Name)
			}
		}
		atFault := len(faulty)
		for _, name := range slices.Compact(slices.Sorted(slices.Values(lost))) {
			if !slices.Contains(faulty, name) && !slices.Contains(cutOff, name+" in quarantine") {
				faulty = append(faulty, name+" cut off")
			}
		}
		if isMasked != nil && isMasked(atFault+len(cutOff), len(faulty)-atFault) {
			continue
		}
		if len(faulty) > 0 && len(faulty)+len(cutOff) > len(most) {
			most = slices.Concat(faulty, cutOff)
		}
	}
	return most
}
