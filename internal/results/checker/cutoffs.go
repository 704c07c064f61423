package checker

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// A sensor or an actuator that lacks planes can be cut off by a faulty switch. It then counts among
// its role's faulty nodes. That excuses it only while the role has no more than the task tolerates.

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

// toleratedIn returns how many faulty nodes the task tolerates in a role.
func (t *taskChecker) toleratedIn(role) int { return t.topo.Tolerate.Nodes }

// coversLossOf reports whether the task tolerates the loss of these nodes, beside the role's faulty ones.
func (t *taskChecker) coversLossOf(lost []string, r role, number int64) bool {
	count := 0
	for _, node := range t.nodesIn(r) {
		quarantined := t.quarantines.during(node, t.start(number), t.start(number+1))
		if slices.Contains(lost, node) || quarantined || !t.correct(node, number) {
			count++
		}
	}
	return count <= t.toleratedIn(r)
}

// isExcusedSensor reports whether a sensor is cut off in a cycle, within the task's tolerance.
// Its value is then no part of the correct sensors' range.
func (t *taskChecker) isExcusedSensor(node string, number int64) bool {
	var lost []string
	for _, cut := range t.cutOffsIn(sensorRole, number) {
		lost = append(lost, cut.Node)
	}
	return slices.Contains(lost, node) && t.coversLossOf(lost, sensorRole, number)
}

// judgeCutOffs excuses the actuators that missed an output within the task's tolerance. It fails
// a cycle in which the replicas lost more sensors than the task tolerates.
func (t *taskChecker) judgeCutOffs(c *cycle, number int64) {
	var lost []string
	for _, cut := range t.cutOffsIn(actuatorRole, number) {
		if slices.Contains(c.misses, omission{node: cut.Node}) && !t.coversLossOf(cut.Replicas, replicaRole, number) {
			lost = insertSorted(lost, cut.Node)
		}
	}
	if lost != nil && t.coversLossOf(lost, actuatorRole, number) {
		c.misses = slices.DeleteFunc(c.misses, func(m omission) bool {
			return m.cause == "" && slices.Contains(lost, m.node)
		})
		t.countCutOff(lost)
	}

	lost = nil
	for _, cut := range t.cutOffsIn(sensorRole, number) {
		throughout := cut.From <= t.start(number) && t.start(number)+t.Rounds[0].Receive.To < cut.To
		if throughout && len(cut.Replicas) == len(t.Replicas) && t.correct(cut.Node, number) {
			lost = insertSorted(lost, cut.Node)
		}
	}
	switch {
	case lost == nil:
	case t.coversLossOf(lost, sensorRole, number):
		t.countCutOff(lost)
	case t.failure.precededBy(number):
		t.failure = finding{number, fmt.Sprintf(
			"the network's faults cut off %s; with that, more sensors are lost than the %d that the task tolerates",
			abbreviate(lost), t.toleratedIn(sensorRole))}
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
		r.noteUnchecked("%s: %s, which counted as faulty in %d cycles, because the network's faults cut it off",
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
