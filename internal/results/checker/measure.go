package checker

import (
	"slices"
	"time"
)

// measurements sums up the times in a task's cycles. Sums are in nanoseconds.
type measurements struct {
	latencies              distribution
	latencySum, networkSum float64
	executions             int64 // the commits that have a measured execution time
	executionSum           float64
	slowestExecution       time.Duration
	early                  Early
}

func (t *taskChecker) measure(c *cycle) {
	if slices.ContainsFunc(c.skips, func(s omission) bool {
		return slices.Contains(t.Replicas, s.node) && !slices.Contains(c.excused, s.node)
	}) {
		t.counts.SilentCycles++
	}
	if slices.ContainsFunc(c.commits, func(x commit) bool { return x.adopted }) {
		t.counts.Dispersals++
	}
	inputsAt, lead := c.inputsArrived(), t.EndToEnd()-t.Bound
	for i := range c.commits {
		x := &c.commits[i]
		if x.took > 0 {
			t.executions++
			t.executionSum += float64(x.took)
			t.slowestExecution = max(t.slowestExecution, x.took)
		}
	}
	if t.Early {
		t.countEarlyDecisions(c)
	}
	outputsLeave := t.lastOutputSend()
	for _, a := range c.actions {
		inputsAt, outputsLeave := inputsAt, outputsLeave
		if t.Early && len(c.commits) > 0 {
			x := t.completerOfQuorum(c, a.at)
			inputsAt = x.inputsAt
			outputsLeave -= x.early
		}
		t.latencies.add(lead + a.at)
		t.latencySum += float64(lead + a.at)
		t.networkSum += float64(c.handover.network + inputsAt + max(0, a.at-outputsLeave))
	}
}

// meanExecution returns the mean that was measured, or else the planned allowance.
func (t *taskChecker) meanExecution() time.Duration {
	switch {
	case t.executions > 0:
		return time.Duration(t.executionSum / float64(t.executions))
	case t.Early: // the cores are reserved for longer than an execution takes
		return t.Execute.To - t.Rounds[0].Receive.To
	}
	return t.Execute.To - t.Execute.From
}

// summarizeTimes fills in the latencies and the execution times.
func (t *taskChecker) summarizeTimes(r *Task) {
	r.Latency = t.latencies.summary()
	r.Histogram = t.latencies.histogram()
	if t.topo != nil && t.index < len(t.topo.Tasks) {
		r.WCET = t.topo.Tasks[t.index].WCET
	}
	r.Jitter = r.Latency.Max - r.Latency.Min
	if t.Early {
		r.Early = &t.early
		r.Early.Share = float64(t.early.Cycles) / float64(max(1, r.Cycles))
	}
	if t.executions > 0 {
		r.Execution = &Execution{Mean: t.meanExecution(), Max: t.slowestExecution}
	}
	var execution time.Duration
	for stage := t; stage != nil; stage = stage.before {
		execution += stage.meanExecution()
	}
	if n := float64(t.latencies.samples); n > 0 {
		waiting := time.Duration((t.latencySum - t.networkSum - n*float64(execution)) / n)
		r.Spent = Spent{Network: time.Duration(t.networkSum / n), Waiting: waiting, Execution: execution}
	}
}
