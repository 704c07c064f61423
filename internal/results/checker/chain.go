package checker

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// chain links the check of a task to those of the tasks before and after it.
type chain struct {
	before    *taskChecker
	followers []*taskChecker
	// handoverChecks counts the cycles in which the input could be compared with the outputs before it.
	handoverChecks int64
}

// handover is what the correct replicas of the task before did in the same cycle.
type handover struct {
	known   bool // the records hold the account of one of them at least, and lack none
	outputs []record.Digest
	network time.Duration // that the chain's inputs have taken so far
}

func linkChains(tasks []*taskChecker) {
	byName := map[string]*taskChecker{}
	for _, t := range tasks {
		byName[t.Name] = t
	}
	for _, t := range tasks {
		if t.After != "" {
			t.before = byName[t.After]
			t.before.followers = append(t.before.followers, t)
		}
	}
}

// settleEarlierTasks checks the cycles on which the task's own depend. A cycle that does not count there does not here.
func (t *taskChecker) settleEarlierTasks(by time.Duration) {
	if t.before != nil {
		t.before.settle(by)
		t.first = max(t.first, t.before.first)
		t.next = max(t.next, t.first)
		t.end = min(t.end, t.before.end)
	}
}

// handOver tells the tasks that follow how a cycle ended.
func (t *taskChecker) handOver(c *cycle, number int64) {
	for _, next := range t.followers {
		if number < next.next || number >= next.end {
			continue
		}
		h := &next.cycle(number).handover
		h.known = len(c.commits) > 0 && !c.cutShort[replicaRole]
		h.network = c.handover.network + c.inputsArrived()
		for _, x := range c.commits {
			if x.output != 0 {
				h.outputs = append(h.outputs, x.output)
			}
		}
		if t.isLate(number) {
			next.setLate(number)
		}
	}
}

// missedInputReason names a replica that got no input, although the task before had an output.
func (t *taskChecker) missedInputReason(c *cycle) string {
	if len(c.handover.outputs) == 0 {
		return ""
	}
	return firstReplicaThat(c, func(x commit) bool { return x.input == 0 }, " had no quorum of outputs from "+t.After)
}

// wrongInputReason names a replica whose input was not an output of the task before.
func (t *taskChecker) wrongInputReason(c *cycle) string {
	if !c.handover.known {
		return ""
	}
	isWrong := func(x commit) bool { return x.input != 0 && !slices.Contains(c.handover.outputs, x.input) }
	return firstReplicaThat(c, isWrong, " took an input that no correct replica of "+t.After+" produced")
}

// firstReplicaThat returns the first name among the commits that match, followed by the text, or else "".
func firstReplicaThat(c *cycle, matches func(commit) bool, text string) string {
	first := ""
	for _, x := range c.commits {
		if matches(x) && (first == "" || x.node < first) {
			first = x.node
		}
	}
	if first == "" {
		return ""
	}
	return first + text
}
