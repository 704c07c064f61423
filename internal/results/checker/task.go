package checker

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// maxLatePercent is the percentage of a task's cycles that may be late in a run that passes.
const maxLatePercent = 5

// taskChecker checks the cycles of one task.
type taskChecker struct {
	*record.Task
	cycleZeroStart  time.Duration // the start of cycle 0
	next            int64         // the first cycle that has not been checked
	total           int64         // the number of cycles in the run
	faults          map[string][]record.Fault
	open            map[int64]*cycle // the cycles that have events, and have not been checked
	spare           []*cycle         // checked cycles, kept for reuse
	index           int
	latest          *cycle // caches the last lookup in open
	latestNumber    int64
	sendDelay       time.Duration
	resumed         map[string][]int64 // by node: its first cycle after each restart
	observed        *observations
	upsets          map[string]*upsetState // by node
	hasRandomFaults bool                   // the run injects random faults, which may affect any node

	counts                 Task
	latencies              distribution
	networkSum, waitingSum float64                 // the sums of these parts of the latency, in nanoseconds
	lateness               map[[2]string]*Lateness // by node and cause
	disagreeing            bool                    // the replicas disagreed in the last checked cycle
	failure                string                  // the first failure in a cycle that was not late
	lateDisagreement       string                  // the first disagreement that began in a late cycle
}

func newTaskChecker(run *record.Run, task int, faults map[string][]record.Fault, observed *observations) *taskChecker {
	return &taskChecker{
		Task:            &run.Tasks[task],
		cycleZeroStart:  run.CycleStart(task, 0),
		total:           run.CycleCount(task),
		faults:          faults,
		open:            map[int64]*cycle{},
		lateness:        map[[2]string]*Lateness{},
		index:           task,
		sendDelay:       run.SendDelay,
		resumed:         map[string][]int64{},
		observed:        observed,
		upsets:          map[string]*upsetState{},
		hasRandomFaults: slices.ContainsFunc(run.Faults, func(f record.Fault) bool { return f.Rate > 0 }),
	}
}

func (t *taskChecker) start(number int64) time.Duration {
	return t.cycleZeroStart + time.Duration(number)*t.Period
}

// correct reports whether a node was free of faults for the whole of a cycle.
func (t *taskChecker) correct(node string, number int64) bool {
	start := t.start(number)
	for _, f := range t.faults[node] {
		if f.From < start+t.Period && start < f.Recovered {
			return false
		}
	}
	return true
}

func (t *taskChecker) cycle(number int64) *cycle {
	if t.latest != nil && t.latestNumber == number {
		return t.latest
	}
	c := t.open[number]
	if c == nil {
		if last := len(t.spare) - 1; last >= 0 {
			c, t.spare = t.spare[last], t.spare[:last]
		} else {
			c = new(cycle)
		}
		c.reset()
		t.open[number] = c
	}
	t.latest, t.latestNumber = c, number
	return c
}

func (t *taskChecker) add(e *record.Event) {
	t.trackRecovery(e)
	ignored := t.hasRandomFaults && t.trackUpsets(e)
	if e.Cycle < t.next || e.Cycle >= t.total || !t.correct(e.Node, e.Cycle) {
		return
	}
	if e.Kind == record.Outside {
		t.observed.evidenceCounts.add(e, causeUntimely, 1)
		// A faulty sender can claim any cycle number, so its frames must not allocate a cycle.
		if !t.correct(e.Peer, e.Cycle) {
			return
		}
	}
	c, round := t.cycle(e.Cycle), &t.Rounds[e.Round]
	switch e.Kind {
	case record.Sensed:
		c.sensors = append(c.sensors, e.Node)
		c.sensed.include(e.Rank)
	case record.Committed:
		if ignored {
			c.upsetReplicas = append(c.upsetReplicas, e.Node)
		} else {
			c.commit(e)
		}
	case record.Acted:
		c.actuators = append(c.actuators, e.Node)
		c.actions = append(c.actions, actuation{e.Node, e.Output, e.At})
	case record.Missed:
		c.actuators = append(c.actuators, e.Node)
		c.missedReason = e.Node + " had no majority by the deadline"
		if e.Cause != "" {
			c.missedReason = e.Node + " did not act: its " + e.Cause
			t.attributeSkippedCycle(c, e)
		}
	case record.Sent:
		t.observed.sendDelay = max(t.observed.sendDelay, e.At-round.Send.To+t.sendDelay)
		if e.At > round.Send.To {
			t.markLate(c, e.Node, "sent late", e.At-round.Send.To)
		}
	case record.Outside:
		t.markLate(c, e.Peer, "had frames outside their window",
			distanceOutside(*cmp.Or(round.Accept, &round.Receive), e.At))
	case record.Delayed:
		// Unless a switch wrote the stamp, a faulty sender may have forged it.
		if t.Stamped || t.correct(e.Peer, e.Cycle) {
			t.markLate(c, e.Node, "got frames after the network's bound", distanceOutside(round.Receive, e.At))
		}
	case record.Waited:
		c.skipped = append(c.skipped, e.Node)
		t.attributeSkippedCycle(c, e)
	case record.Noticed:
		t.observed.evidenceCounts.add(e, e.Cause, e.Count)
	case record.Timed:
		if len(t.faults[e.Peer]) == 0 {
			t.observed.timings.add(e)
		}
	}
}

// distanceOutside returns how far a time lies outside a window.
func distanceOutside(window plan.Span, at time.Duration) time.Duration {
	return max(0, at-window.To, window.From-at)
}

func (t *taskChecker) markLate(c *cycle, node, cause string, by time.Duration) {
	c.late = true
	l := t.lateness[[2]string{node, cause}]
	if l == nil {
		l = &Lateness{Node: node, Cause: cause}
		t.lateness[[2]string{node, cause}] = l
	}
	l.Times++
	l.Worst = max(l.Worst, by)
}

func (t *taskChecker) settle(by time.Duration) {
	for ; t.next < min(t.total, int64((by-t.cycleZeroStart)/t.Period)); t.next++ {
		number := t.next
		c := t.cycle(number)
		t.markAbsentNodes(c, number)
		t.checkCycle(c, number)
		t.measure(c)
		delete(t.open, number)
		t.spare = append(t.spare, c)
		t.counts.Cycles++
	}
}

// markAbsentNodes marks the cycle as late for each correct node that recorded nothing about it.
func (t *taskChecker) markAbsentNodes(c *cycle, number int64) {
	absent := func(nodes, recorded []string) (last string) {
		for _, node := range nodes {
			if slices.Contains(recorded, node) || slices.Contains(c.skipped, node) ||
				slices.Contains(c.upsetReplicas, node) {
				continue
			}
			if t.correct(node, number) && !t.isKilled(node, number) {
				t.markLate(c, node, "recorded nothing", 0)
				last = node
			}
		}
		return last
	}
	absent(t.Sensors, c.sensors)
	absent(t.Replicas, c.replicas)
	if actuator := absent(t.Actuators, c.actuators); actuator != "" && c.missedReason == "" {
		c.missedReason = actuator + " had no majority by the deadline"
	}
}

func (t *taskChecker) checkCycle(c *cycle, number int64) {
	var failure string
	if c.missedReason != "" {
		t.counts.MissedOutputs++
		failure = c.missedReason
	}
	if how := c.wrongOutputReason(); how != "" {
		t.counts.WrongOutputs++
		failure = how
	}
	if c.dissenter != "" {
		t.counts.Disagreements++
		c.forEachOutvoted(func(dissenter, observer string) {
			t.observed.evidenceCounts.add(&record.Event{
				Node: observer, Peer: dissenter, Task: t.index,
			}, causeMinority, 1)
		})
		if !t.disagreeing {
			pair := []string{c.replicas[0], c.dissenter}
			slices.Sort(pair)
			failure = fmt.Sprintf("%s and %s began to disagree", pair[0], pair[1])
			if c.late && t.lateDisagreement == "" {
				t.lateDisagreement = fmt.Sprintf("in cycle %d, which was late, %s", number, failure)
			}
		}
	}
	// A cycle with fewer than two commits cannot show agreement, so an earlier disagreement continues.
	t.disagreeing = c.dissenter != "" || t.disagreeing && len(c.replicas) < 2
	if c.late {
		t.counts.LateCycles++
	} else if failure != "" && t.failure == "" {
		t.failure = fmt.Sprintf("in cycle %d, %s", number, failure)
	}
}

func (t *taskChecker) measure(c *cycle) {
	if slices.ContainsFunc(c.skipped, func(node string) bool { return slices.Contains(t.Replicas, node) }) {
		t.counts.SilentCycles++
	}
	if c.adopted {
		t.counts.Dispersals++
	}
	outputsLeave := t.Round(plan.Output).Send.From
	for _, a := range c.actions {
		network := max(0, c.inputsAt) + max(0, a.at-outputsLeave)
		t.latencies.add(a.at)
		t.networkSum += float64(network)
		t.waitingSum += float64(a.at - network - (t.Execute.To - t.Execute.From))
	}
}

func (t *taskChecker) result() Task {
	r := t.counts
	r.Name = t.Name
	r.Protocol = t.Protocol
	r.PlannedPeriod = t.PlannedPeriod
	r.Period = t.Period
	r.Deadline = t.Deadline
	r.Bound = t.Bound
	r.Latency = t.latencies.summary()
	r.Histogram = t.latencies.histogram()
	r.Timeline = t.Task.Task
	r.Recoveries = t.recoveries()
	if n := float64(t.latencies.samples); n > 0 {
		r.Spent = Spent{time.Duration(t.networkSum / n), time.Duration(t.waitingSum / n), t.Execute.To - t.Execute.From}
	}
	for l := range maps.Values(t.lateness) {
		r.Lateness = append(r.Lateness, *l)
	}
	slices.SortFunc(r.Lateness, func(a, b Lateness) int {
		return cmp.Or(cmp.Compare(b.Times, a.Times), cmp.Compare(a.Node, b.Node), cmp.Compare(a.Cause, b.Cause))
	})
	return r
}

func (t *taskChecker) verdict() (Verdict, string) {
	switch {
	case t.failure != "":
		return Fail, t.failure
	case t.lateDisagreement != "":
		return HostTooSlow, t.lateDisagreement
	case t.counts.LateCycles*100 > t.counts.Cycles*maxLatePercent:
		return HostTooSlow, fmt.Sprintf("%d of %d cycles were late, which is over %d%%",
			t.counts.LateCycles, t.counts.Cycles, maxLatePercent)
	}
	return Pass, ""
}
