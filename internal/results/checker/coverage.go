package checker

import (
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// causeNoRecord says that a node which should have been running gave no account of a cycle.
const causeNoRecord = "recorded nothing"

type nodeRole struct {
	node string
	role role
}

// coverage says how much of a task its records allowed to be checked.
type coverage struct {
	recordEnds map[nodeRole]int64 // the first cycle that is missing from a record that ends before the run does
	gap        finding            // the first cycle that lacks the account of a correct node, for an unknown reason
	stoppedBy  string             // the node whose record ended the check, long before those of others ended

	agreementChecks, outputChecks, rangeChecks int64            // the cycles in which each could be made
	quarantinedCycles                          map[string]int64 // by replica
	overdueEvents                              int64            // events that came after their cycle's check
	inputCoverage
}

// mustRecord reports whether a node is expected to give an account of a cycle.
func (t *taskChecker) mustRecord(node string, number int64) bool {
	return t.correct(node, number) && !t.isKilled(node, number)
}

// findAbsentNodes looks for the correct nodes that gave no account of a cycle. If a real host's record
// goes on afterwards, the host was stalled or down. Otherwise nothing is known of what the node did.
func (t *taskChecker) findAbsentNodes(c *cycle, number int64) {
	for r := range roleCount {
		for _, node := range t.nodesIn(r) {
			if slices.Contains(c.recorded[r], node) || !t.mustRecord(node, number) {
				continue
			}
			switch end, ends := t.recordEnds[nodeRole{node, r}]; {
			case ends && number >= end:
				c.cutShort[r] = true
				t.gap.keepEarliest(number, "the record of "+node+" has ended")
			case t.simulated():
				t.gap.keepEarliest(number, "the record lacks the events of "+node)
			default:
				t.markLate(number, node, causeNoRecord, 0)
				if r == actuatorRole {
					c.misses = append(c.misses, omission{node, causeNoRecord})
				}
			}
		}
	}
}

// stopAtFirstEnd ends the check with the last cycle that all correct nodes' records hold, among the records
// that end in the given cycles. Records that were stopped or copied together never end in quite the same cycle.
func (t *taskChecker) stopAtFirstEnd(earliest, latest int64) {
	for r := range roleCount {
		for _, node := range t.nodesIn(r) {
			end, ends := t.recordEnds[nodeRole{node, r}]
			if ends && earliest <= end && end < t.end && t.mustRecord(node, end) {
				t.end = end
				if end < latest {
					t.stoppedBy = node
				}
			}
		}
	}
}

func (t *taskChecker) countChecks(c *cycle) {
	if len(c.commits) >= 2 {
		t.agreementChecks++
	}
	if c.handover.known && len(c.commits) > 0 {
		t.handoverChecks++
	}
	// Without actuators, the outputs are checked as the inputs of the tasks that follow.
	if c.canCheckOutputs() || len(t.Actuators) == 0 && len(c.commits) > 0 && !c.cutShort[replicaRole] {
		t.outputChecks++
	}
	if c.canCheckRange() {
		t.rangeChecks++
	}
	t.countInputChecks(c)
}

// judgeCoverage objects if the records hold too little of the task for a pass.
func (t *taskChecker) judgeCoverage(r *Report) {
	switch {
	case t.counts.Cycles == 0:
		r.object(Incomplete, "%s: the records hold no whole cycle", t.Name)
	case t.total != record.Forever && t.next < t.total:
		r.object(Incomplete, "%s: the records end after %d of %d cycles", t.Name, t.next, t.total)
	case t.agreementChecks+t.outputChecks == 0 && (t.rangeChecks == 0 || !t.comparesInputs()):
		r.object(Incomplete, "%s: nothing was checked, for lack of correct replicas and actuators", t.Name)
	}
	if t.gap.text != "" {
		r.object(Incomplete, "%s: in cycle %d, %s", t.Name, t.gap.cycle, t.gap.text)
	}
	if t.overdueEvents > 0 {
		r.object(Incomplete, "%s: %d events came after their cycles had been checked", t.Name, t.overdueEvents)
	}
}

// listUnchecked names the task's checks that could not be made in every cycle.
func (t *taskChecker) listUnchecked(r *Report) {
	if t.first > 0 {
		r.noteUnchecked("%s: the first %d cycles, of which no node has a record", t.Name, t.first)
	}
	if t.stoppedBy != "" {
		r.noteUnchecked("%s: the cycles from %d on, which the record of %s lacks", t.Name, t.next, t.stoppedBy)
	}
	if t.missedWhileLate > 0 {
		r.noteUnchecked("%s: that outputs come in time, in %d cycles in which a host was late and one was missed",
			t.Name, t.missedWhileLate)
	}
	if stale := t.counts.StaleMessages; stale > 0 {
		r.noteUnchecked("%s: the lateness of %d stale copies, which came after timely ones; a plane has stalled "+
			"or is too slow, or a sender repeats itself", t.Name, stale)
	}
	partly := func(checks int64, what, lacking string) {
		if all := t.counts.Cycles; checks < all {
			r.noteUnchecked("%s: %s, in %d of %d cycles, for lack of %s", t.Name, what, all-checks, all, lacking)
		}
	}
	if len(t.Replicas) > 1 {
		partly(t.agreementChecks, "agreement", "two correct replicas")
	}
	partly(t.outputChecks, "the outputs", "a correct actuator, or of a replica's record")
	t.listUncheckedInputs(r)
	if t.After != "" {
		partly(t.handoverChecks, "that the input was the output of "+t.After, "a correct replica of each")
	} else if t.rangeChecks == 0 || t.comparesInputs() {
		partly(t.rangeChecks, "the input's range", "correct sensors or a correct replica")
	}
	for _, node := range slices.Sorted(maps.Keys(t.quarantinedCycles)) {
		r.noteUnchecked("%s: replica %s, in %d cycles in which it was in quarantine or had not yet rejoined",
			t.Name, node, t.quarantinedCycles[node])
	}
	if !t.simulated() && t.executions == 0 && t.counts.Cycles > 0 {
		r.noteUnchecked("%s: execution times, which the records lack; the report shows the planned allowance", t.Name)
	}
}
