package checker

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// A sensor or an actuator that lacks planes can be cut off by a faulty switch. A task survives that while
// most of the sensors that are left are correct, and most of all its actuators are correct and act.

// labFaultSlack is how far from its scheduled times a fault in the lab may act, since it replaces a table.
const labFaultSlack = 50 * time.Millisecond

// cutOffsIn returns the cut-offs of one role of the task that overlap a cycle.
func (t *taskChecker) cutOffsIn(r role, number int64) (found []record.CutOff) {
	if len(t.run.CutOffs) == 0 || t.topo == nil {
		return nil
	}
	var slack time.Duration
	if r == actuatorRole && t.simulated() {
		slack = t.clockSkew()
	} else if r == actuatorRole {
		slack = labFaultSlack
	}
	for _, cut := range t.run.CutOffs {
		overlaps := cut.From < t.start(number+1)+slack && t.start(number)-slack < cut.To
		if overlaps && cut.Task == t.Name && cut.Actuator == (r == actuatorRole) {
			found = append(found, cut)
		}
	}
	return found
}

// countUnusable counts a role's nodes that are faulty or quarantined in a cycle, or are among the lost ones.
func (t *taskChecker) countUnusable(r role, number int64, lost []string) (count int) {
	for _, node := range t.nodesIn(r) {
		quarantined := t.quarantines.during(node, t.start(number), t.start(number+1))
		if slices.Contains(lost, node) || quarantined || !t.correct(node, number) {
			count++
		}
	}
	return count
}

// keepsMajority reports whether most of a role's nodes are neither faulty nor lost.
func (t *taskChecker) keepsMajority(r role, number int64, lost []string) bool {
	return 2*t.countUnusable(r, number, lost) < len(t.nodesIn(r))
}

// leavesOutOfRange reports whether an event is the value of an excused sensor. That sensor has still given its account.
func (t *taskChecker) leavesOutOfRange(e *record.Event) bool {
	if e.Kind != record.Sensed && e.Kind != record.SensedField || !t.isExcusedSensor(e.Node, e.Cycle) {
		return false
	}
	c := t.cycle(e.Cycle)
	c.recorded[sensorRole] = append(c.recorded[sensorRole], e.Node)
	return true
}

// isExcusedSensor reports whether a sensor is cut off in a cycle, while most are correct and are not.
// The input must then lie in the range of those.
func (t *taskChecker) isExcusedSensor(node string, number int64) bool {
	var lost []string
	for _, cut := range t.cutOffsIn(sensorRole, number) {
		lost = append(lost, cut.Node)
	}
	return slices.Contains(lost, node) && t.keepsMajority(sensorRole, number, lost)
}

// excuseCutOffActuators removes the misses of actuators that could not hear a quorum, if most are left.
func (t *taskChecker) excuseCutOffActuators(c *cycle, number int64) {
	var lost []string
	for _, cut := range t.cutOffsIn(actuatorRole, number) {
		unheard := t.countUnusable(replicaRole, number, cut.Replicas)
		if slices.Contains(c.misses, omission{node: cut.Node}) && unheard > t.tolerance(t.index).Replicas {
			lost = insertSorted(lost, cut.Node)
		}
	}
	if lost != nil && t.keepsMajority(actuatorRole, number, lost) {
		c.misses = slices.DeleteFunc(c.misses, func(m omission) bool {
			return m.cause == "" && slices.Contains(lost, m.node)
		})
		t.countCutOff(lost)
	}
}

// checkCutOffSensors fails a cycle in which no majority of the sensors that reach the replicas is correct.
func (t *taskChecker) checkCutOffSensors(number int64) {
	var lost []string
	for _, cut := range t.cutOffsIn(sensorRole, number) {
		throughout := cut.From <= t.start(number) && t.start(number)+t.Rounds[0].Receive.To < cut.To
		if throughout && len(cut.Replicas) == len(t.Replicas) && t.correct(cut.Node, number) {
			lost = insertSorted(lost, cut.Node)
		}
	}
	if lost == nil {
		return
	}
	faulty := t.countUnusable(sensorRole, number, nil)
	if correct := len(t.Sensors) - t.countUnusable(sensorRole, number, lost); correct > faulty {
		t.countCutOff(lost)
	} else if t.failure.precededBy(number) {
		t.failure = finding{number, fmt.Sprintf("the network's faults cut off %s, which left too few sensors: "+
			"%d correct and %d faulty", abbreviate(lost), correct, faulty)}
	}
}

func (t *taskChecker) countCutOff(nodes []string) {
	if t.cutOffCycles == nil {
		t.cutOffCycles = map[string]int64{}
	}
	for _, node := range nodes {
		t.cutOffCycles[node]++
	}
}

func (t *taskChecker) listCutOffs(r *Report) {
	for _, node := range slices.Sorted(maps.Keys(t.cutOffCycles)) {
		r.noteUnchecked("%s: %s, in %d cycles in which the network's faults cut it off",
			t.Name, node, t.cutOffCycles[node])
	}
}

// wasCutOff reports whether a node was cut off as an actuator of the task at some time in [from, to).
func (t *taskChecker) wasCutOff(actuator string, from, to time.Duration) bool {
	return slices.ContainsFunc(t.run.CutOffs, func(cut record.CutOff) bool {
		return cut.Actuator && cut.Task == t.Name && cut.Node == actuator && cut.From < to && from < cut.To
	})
}

// mayBeCutOff reports whether tolerated switch faults alone can keep one node from hearing another.
func (s *shared) mayBeCutOff(sender, receiver string) bool {
	return s.layout != nil && s.layout.CanLose(s.layout.PlanesOf(sender)&s.layout.PlanesOf(receiver))
}
