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

// latePercent is the share of a task's cycles that may be late in a run that passes.
const latePercent = 5

// tally follows one task. Cycles before next are settled.
type tally struct {
	*record.Task
	zero         time.Duration
	next, total  int64
	faults       map[string][]record.Fault
	open         map[int64]*cycle
	spare        []*cycle
	index        int
	latest       *cycle // spares most events the map
	latestNumber int64
	sendDelay    time.Duration
	resumed      map[string][]int64 // by node, its first cycle after each restart
	seen         *observations
	upsets       map[string]*upset // by node
	noisy        bool              // random faults may strike any node

	counts        Task
	latencies     distribution
	network, wait float64 // sums over latencies
	lateness      map[[2]string]*Lateness
	split         bool   // in the last settled cycle
	failure       string // the first, in a cycle that was not late
	lateSplit     string // the first disagreement that began in a late cycle
}

func newTally(run *record.Run, task int, faults map[string][]record.Fault, seen *observations) *tally {
	return &tally{
		Task:      &run.Tasks[task],
		zero:      run.CycleStart(task, 0),
		total:     run.Count(task),
		faults:    faults,
		open:      map[int64]*cycle{},
		lateness:  map[[2]string]*Lateness{},
		index:     task,
		sendDelay: run.SendDelay,
		resumed:   map[string][]int64{},
		seen:      seen,
		upsets:    map[string]*upset{},
		noisy:     slices.ContainsFunc(run.Faults, func(f record.Fault) bool { return f.Rate > 0 }),
	}
}

func (t *tally) start(number int64) time.Duration { return t.zero + time.Duration(number)*t.Period }

// correct reports whether a node was free of faults for the whole of a cycle.
func (t *tally) correct(node string, number int64) bool {
	start := t.start(number)
	for _, f := range t.faults[node] {
		if f.From < start+t.Period && start < f.Recovered {
			return false
		}
	}
	return true
}

func (t *tally) cycle(number int64) *cycle {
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

func (t *tally) add(e *record.Event) {
	t.follow(e)
	spoiled := t.noisy && t.spoiled(e)
	if e.Cycle < t.next || e.Cycle >= t.total || !t.correct(e.Node, e.Cycle) {
		return
	}
	if e.Kind == record.Outside {
		// A faulty node can claim any cycle, and must not have room kept for each.
		if t.seen.testimonies.add(e, causeUntimely, 1); !t.correct(e.Peer, e.Cycle) {
			return
		}
	}
	c, round := t.cycle(e.Cycle), &t.Rounds[e.Round]
	switch e.Kind {
	case record.Sensed:
		c.sensors = append(c.sensors, e.Node)
		c.sensed.include(e.Rank)
	case record.Committed:
		if spoiled {
			c.spoiled = append(c.spoiled, e.Node)
		} else {
			c.commit(e)
		}
	case record.Acted:
		c.actuators = append(c.actuators, e.Node)
		c.actions = append(c.actions, action{e.Node, e.Output, e.At})
	case record.Missed:
		c.actuators = append(c.actuators, e.Node)
		if c.starved = e.Node + " had no majority by the deadline"; e.Cause != "" {
			c.starved = e.Node + " did not act: its " + e.Cause
			t.excuse(c, e)
		}
	case record.Sent:
		t.seen.sendDelay = max(t.seen.sendDelay, e.At-round.Send.To+t.sendDelay)
		if e.At > round.Send.To {
			t.late(c, e.Node, "sent late", e.At-round.Send.To)
		}
	case record.Outside:
		t.late(c, e.Peer, "had frames outside their window", beyond(*cmp.Or(round.Accept, &round.Receive), e.At))
	case record.Delayed:
		// Without a switch's stamp, "stamped in time" is only the sender's word.
		if t.Stamped || t.correct(e.Peer, e.Cycle) {
			t.late(c, e.Node, "got frames after the network's bound", beyond(round.Receive, e.At))
		}
	case record.Waited:
		c.waiting = append(c.waiting, e.Node)
		t.excuse(c, e)
	case record.Noticed:
		t.seen.testimonies.add(e, e.Cause, e.Count)
	case record.Timed:
		if len(t.faults[e.Peer]) == 0 {
			t.seen.timings.add(e)
		}
	}
}

func beyond(window plan.Span, at time.Duration) time.Duration {
	return max(0, at-window.To, window.From-at)
}

func (t *tally) late(c *cycle, node, cause string, by time.Duration) {
	c.late = true
	l := t.lateness[[2]string{node, cause}]
	if l == nil {
		l = &Lateness{Node: node, Cause: cause}
		t.lateness[[2]string{node, cause}] = l
	}
	l.Times++
	l.Worst = max(l.Worst, by)
}

func (t *tally) settle(by time.Duration) {
	for ; t.next < min(t.total, int64((by-t.zero)/t.Period)); t.next++ {
		number := t.next
		c := t.cycle(number)
		t.absentees(c, number)
		t.judge(c, number)
		t.measure(c)
		delete(t.open, number)
		t.spare = append(t.spare, c)
		t.counts.Cycles++
	}
}

// absentees makes the cycle late for each correct node that recorded nothing of it.
func (t *tally) absentees(c *cycle, number int64) {
	absent := func(nodes, heard []string) (last string) {
		for _, node := range nodes {
			if !slices.Contains(heard, node) && !slices.Contains(c.waiting, node) &&
				!slices.Contains(c.spoiled, node) &&
				t.correct(node, number) && !t.dead(node, number) {
				t.late(c, node, "recorded nothing", 0)
				last = node
			}
		}
		return last
	}
	absent(t.Sensors, c.sensors)
	absent(t.Replicas, c.replicas)
	if actuator := absent(t.Actuators, c.actuators); actuator != "" && c.starved == "" {
		c.starved = actuator + " had no majority by the deadline"
	}
}

func (t *tally) judge(c *cycle, number int64) {
	var failure string
	if c.starved != "" {
		t.counts.MissedOutputs++
		failure = c.starved
	}
	if how := c.wrong(); how != "" {
		t.counts.WrongOutputs++
		failure = how
	}
	if c.dissenter != "" {
		t.counts.Disagreements++
		c.minority(func(dissenter, witness string) {
			t.seen.testimonies.add(&record.Event{Node: witness, Peer: dissenter, Task: t.index}, causeMinority, 1)
		})
		if !t.split {
			pair := []string{c.replicas[0], c.dissenter}
			slices.Sort(pair)
			failure = fmt.Sprintf("%s and %s began to disagree", pair[0], pair[1])
			if c.late && t.lateSplit == "" {
				t.lateSplit = fmt.Sprintf("in cycle %d, which was late, %s", number, failure)
			}
		}
	}
	// One replica alone can neither agree nor disagree, so a split outlasts it.
	t.split = c.dissenter != "" || t.split && len(c.replicas) < 2
	if c.late {
		t.counts.LateCycles++
	} else if failure != "" && t.failure == "" {
		t.failure = fmt.Sprintf("in cycle %d, %s", number, failure)
	}
}

func (t *tally) measure(c *cycle) {
	if slices.ContainsFunc(c.waiting, func(node string) bool { return slices.Contains(t.Replicas, node) }) {
		t.counts.SilentCycles++
	}
	if c.adopted {
		t.counts.Dispersals++
	}
	outputsLeave := t.Round(plan.Output).Send.From
	for _, a := range c.actions {
		network := max(0, c.inputsAt) + max(0, a.at-outputsLeave)
		t.latencies.add(a.at)
		t.network += float64(network)
		t.wait += float64(a.at - network - (t.Execute.To - t.Execute.From))
	}
}

func (t *tally) result() Task {
	r := t.counts
	r.Name = t.Name
	r.Protocol = t.Protocol
	r.PlannedPeriod = t.PlannedPeriod
	r.Period = t.Period
	r.Deadline, r.Bound, r.Latency = t.Deadline, t.Bound, t.latencies.summary()
	r.Histogram, r.Timeline, r.Recoveries = t.latencies.histogram(), t.Task.Task, t.recoveries()
	if n := float64(t.latencies.samples); n > 0 {
		r.Spent = Spent{time.Duration(t.network / n), time.Duration(t.wait / n), t.Execute.To - t.Execute.From}
	}
	for l := range maps.Values(t.lateness) {
		r.Lateness = append(r.Lateness, *l)
	}
	slices.SortFunc(r.Lateness, func(a, b Lateness) int {
		return cmp.Or(cmp.Compare(b.Times, a.Times), cmp.Compare(a.Node, b.Node), cmp.Compare(a.Cause, b.Cause))
	})
	return r
}

func (t *tally) verdict() (Verdict, string) {
	switch {
	case t.failure != "":
		return Fail, t.failure
	case t.lateSplit != "":
		return HostTooSlow, t.lateSplit
	case t.counts.LateCycles*100 > t.counts.Cycles*latePercent:
		return HostTooSlow, fmt.Sprintf("%d of %d cycles were late, which is over %d%%",
			t.counts.LateCycles, t.counts.Cycles, latePercent)
	}
	return Pass, ""
}
