package checker

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// maxLatePercent is the percentage of a task's cycles that may be late in a run on real hosts that passes.
const maxLatePercent = 5

// taskChecker checks the cycles of one task.
type taskChecker struct {
	*record.Task
	*shared
	index          int
	cycleZeroStart time.Duration
	first          int64 // the first cycle that counts
	next           int64 // the first cycle that has not been checked
	end            int64 // the first cycle that no longer counts
	total          int64 // the number of cycles in the run, or Forever

	open         map[int64]*cycle // the cycles that have events, and have not been checked
	spare        []*cycle         // checked cycles, kept for reuse
	latest       *cycle           // caches the last lookup in open
	latestNumber int64

	resumed         map[string][]int64     // by node: its first cycle after each restart
	upsets          map[string]*upsetState // by node
	notRejoined     map[string]bool        // by replica: it is in quarantine, or has had no state since
	cutOffCycles    map[string]int64       // by sensor or actuator
	hasRandomFaults bool                   // the run injects random faults, which may affect any node

	clocks clockHistory
	// heldMistimings holds, by the batch in which they were seen, the frames that a clock may explain.
	heldMistimings map[int64]map[mistiming]overruns

	chain
	lateCycles
	coverage
	measurements
	counts      Task
	disagreeing bool    // the replicas disagreed in the last checked cycle
	failure     finding // the first failure that no slow host explains
	lateFailure finding // the first failure that a slow host may explain
	// splitWhileLate says that the latest disagreement began in a cycle that a slow host made late.
	splitWhileLate bool
	// missedWhileLate counts the missed outputs that fell in late cycles.
	missedWhileLate int64
}

// finding is the first time that something went wrong. Its text is empty if nothing did.
type finding struct {
	cycle int64
	text  string
}

// precededBy reports whether the given cycle would give an earlier finding.
func (f *finding) precededBy(cycle int64) bool { return f.text == "" || cycle < f.cycle }

func (f *finding) keepEarliest(cycle int64, text string) {
	if text != "" && f.precededBy(cycle) {
		*f = finding{cycle, text}
	}
}

func newTaskChecker(s *shared, task int) *taskChecker {
	return &taskChecker{
		Task:            &s.run.Tasks[task],
		shared:          s,
		index:           task,
		cycleZeroStart:  s.run.CycleStart(task, 0),
		end:             s.run.CycleCount(task),
		total:           s.run.CycleCount(task),
		open:            map[int64]*cycle{},
		resumed:         map[string][]int64{},
		upsets:          map[string]*upsetState{},
		notRejoined:     map[string]bool{},
		hasRandomFaults: slices.ContainsFunc(s.run.Faults, func(f record.Fault) bool { return f.Rate > 0 }),
		clocks:          clockHistory{disputes: map[clockPair]*dispute{}, lagging: map[lag]*lagHistory{}},
		heldMistimings:  map[int64]map[mistiming]overruns{},
		lateCycles:      lateCycles{lateBits: map[int64]uint64{}, lateness: map[[2]string]*Lateness{}},
		coverage:        coverage{recordEnds: map[nodeRole]int64{}, quarantinedCycles: map[string]int64{}},
	}
}

func (t *taskChecker) start(number int64) time.Duration {
	return t.cycleZeroStart + time.Duration(number)*t.Period
}

func (t *taskChecker) nodesIn(r role) []string {
	if r == sensorRole && t.After != "" {
		return nil // its senders give their account in their own task
	}
	return [roleCount][]string{t.Sensors, t.Replicas, t.Actuators}[r]
}

// correct reports whether a node was free of faults for the whole of a cycle.
func (t *taskChecker) correct(node string, number int64) bool {
	return !t.faults.during(node, t.start(number), t.start(number+1))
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
	upset := t.hasRandomFaults && t.trackUpsets(e)
	if e.Cycle < t.first || e.Cycle >= t.end || !t.correct(e.Node, e.Cycle) {
		return
	}
	switch e.Kind {
	case record.Sent:
		t.addSent(e)
	case record.Outside, record.Delayed:
		t.addMistimed(e)
	case record.Overturned:
		t.addOverturned(e)
	case record.Timed:
		t.addTimed(e)
	case record.Sensed, record.Committed, record.Acted, record.Missed, record.Waited, record.Noticed,
		record.SensedField, record.InputField:
		if e.Cycle < t.next {
			t.overdueEvents++
			return
		}
		t.ranked = t.ranked || e.Rank != 0 && (e.Kind == record.Sensed || e.Kind == record.Committed)
		if !t.leavesOutOfRange(e) {
			t.cycle(e.Cycle).add(e, upset)
		}
	}
}

// settle checks the cycles that had ended by the given time.
func (t *taskChecker) settle(by time.Duration) {
	t.settleEarlierTasks(by)
	for ; t.next < min(t.end, int64((by-t.cycleZeroStart)/t.Period)); t.next++ {
		number := t.next
		c := t.cycle(number)
		t.excuseQuarantined(c, number)
		t.attributeOmissions(c, number)
		t.findAbsentNodes(c, number)
		t.excuseCutOffActuators(c, number)
		t.checkCutOffSensors(number)
		t.checkCycle(c, number)
		t.handOver(c, number)
		t.countChecks(c)
		t.measure(c)
		t.compareClocks(c, number)
		if number%record.BatchCycles == 1 { // A frame's reading may belong to the cycle after its arrival.
			t.chargeBatches(number/record.BatchCycles - 1)
		}
		for i := range c.noticed {
			t.addTestimony(&c.noticed[i])
		}
		delete(t.open, number)
		t.spare = append(t.spare, c)
		t.counts.Cycles++
	}
}

func (t *taskChecker) checkCycle(c *cycle, number int64) {
	failure := cmp.Or(t.missedInputReason(c), c.missedOutputReason())
	if failure != "" {
		t.counts.MissedOutputs++
	}
	// An output that a stalled host made late is lateness, of which a run may have a little. A wrong one never is.
	if failure != "" && t.isLate(number) && !t.simulated() {
		t.missedWhileLate++
		failure = ""
	}
	first, second, disagree := c.disagreeingPair()
	// Replicas that a stall has split have no majority until they rejoin. The split already rules out a pass.
	if disagree && t.disagreeing && t.splitWhileLate {
		failure = ""
	}
	if how := cmp.Or(t.wrongInputReason(c), c.wrongOutputReason()); how != "" {
		t.counts.WrongOutputs++
		failure = how
	}
	if disagree {
		t.counts.Disagreements++
		c.forEachOutvoted(func(dissenter, observer string) {
			t.evidence.add(evidenceKey{observer: observer, sender: dissenter, cause: causeMinority, task: t.index}, 1)
		})
		if !t.disagreeing {
			failure = fmt.Sprintf("%s and %s began to disagree", first, second)
			t.splitWhileLate = t.isLate(number) && !t.simulated()
		}
	}
	// A cycle with fewer than two commits cannot show agreement, so an earlier disagreement continues.
	t.disagreeing = disagree || t.disagreeing && len(c.commits) < 2
	if t.isLate(number) && !t.simulated() {
		t.lateFailure.keepEarliest(number, failure)
	} else {
		t.failure.keepEarliest(number, failure)
	}
}

// judge adds the task's results to the report.
func (t *taskChecker) judge(r *Report) {
	result := t.result()
	r.Tasks = append(r.Tasks, result)
	if f := t.missedWindow; f.text != "" {
		r.object(Fail, "%s: in cycle %d, %s", t.Name, f.cycle, f.text)
	}
	switch {
	case t.failure.text != "":
		r.object(Fail, "%s: in cycle %d, %s", t.Name, t.failure.cycle, t.failure.text)
	case t.lateFailure.text != "":
		r.object(HostTooSlow, "%s: in cycle %d, which was late, %s", t.Name, t.lateFailure.cycle, t.lateFailure.text)
	case !t.simulated() && result.LateCycles*100 > result.Cycles*maxLatePercent:
		r.object(HostTooSlow, "%s: %d of %d cycles were late, which is over %d%%",
			t.Name, result.LateCycles, result.Cycles, maxLatePercent)
		if restarted := t.restartedUnexpectedly(); len(restarted) > 0 {
			r.object(HostTooSlow, "%s: %s restarted; a node that is away makes cycles late, unless --faulty names it",
				t.Name, abbreviate(restarted))
		}
	}
	t.judgeCoverage(r)
	t.listUnchecked(r)
	t.listCutOffs(r)
}

func (t *taskChecker) result() Task {
	r := t.counts
	r.Name = t.Name
	r.Protocol = t.Protocol
	r.PlannedPeriod = t.PlannedPeriod
	r.Period = t.Period
	r.Deadline = t.Deadline
	r.Bound = t.EndToEnd()
	r.After = t.After
	r.Timeline = t.Task.Task
	r.Recoveries = t.recoveries()
	r.LateCycles = t.countLateBefore(t.next)
	r.Lateness = t.sortedLateness()
	t.summarizeTimes(&r)
	return r
}
