package checker

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Job holds the results of a job.
type Job struct {
	Name    string `json:"name"`
	Ordered int64  `json:"ordered"` // valid tasks
	Due     int64  `json:"due"`     // valid tasks that should produce a result
	Dropped int64  `json:"dropped"` // tasks that were invalid or too long
	Failed  int64  `json:"failed"`  // results that a correct output node received as failed
	// Delivered and Records count the results and their records at the correct output node that
	// received the fewest. First is when the first task was ordered, and Last is when the last result arrived.
	Delivered int64         `json:"delivered"`
	Records   int64         `json:"records"`
	First     time.Duration `json:"first_ns"`
	Last      time.Duration `json:"last_ns"`
	// Wrong counts results that differ from what a correct node computed, from what a faulty
	// executor computed before it falsified the records, or from another output node's result.
	Wrong      int64            `json:"wrong"`
	Reassigned int64            `json:"reassigned"`
	Recovered  int64            `json:"recovered_chunks"`
	Barred     []BarredExecutor `json:"cheats"`
	Deposed    []string         `json:"deposed_leaders"`
	Switches   []string         `json:"role_switches"`
	// Spent is the processor time of all correct workers, by kind of work.
	Spent      map[string]time.Duration `json:"spent_ns"`
	Violations []string                 `json:"breaches"`
}

// PerResult is the time spent on a kind of work for each delivered result, or 0 without one.
func (j *Job) PerResult(work string) time.Duration {
	if j.Delivered == 0 {
		return 0
	}
	return j.Spent[work] / time.Duration(j.Delivered)
}

// BarredExecutor is an executor that was excluded for sending wrong records, and the reason.
type BarredExecutor struct {
	Name string `json:"name"`
	For  string `json:"for"`
}

// jobChecker collects a job's events, in any order.
type jobChecker struct {
	Job
	start     time.Duration
	faults    knownFaults
	tasks     map[int64]*taskOutcome // by task number
	outputs   map[string]*Job        // by correct output node; only the fields about delivery are set
	barred    map[string]string      // by executor: why it was barred
	drops     map[string]int64       // by coordinator
	reassigns map[string]int64       // by coordinator
	switches  map[string][]string    // by coordinator
	deposed   map[string]bool        // by leader
}

// taskOutcome is what was recorded about one task of a job.
type taskOutcome struct {
	content        record.Digest // zero until the task is ordered
	correctRecords record.Digest // zero if unknown
	due, failed    bool
	results        []record.Digest // one for each delivery
}

func newJobChecker(name string, outputs []string, start time.Duration, faults knownFaults) *jobChecker {
	t := &jobChecker{
		Job: Job{
			Name:       name,
			First:      record.Forever,
			Spent:      map[string]time.Duration{},
			Barred:     []BarredExecutor{},
			Deposed:    []string{},
			Switches:   []string{},
			Violations: []string{},
		},
		start:     start,
		faults:    faults,
		tasks:     map[int64]*taskOutcome{},
		outputs:   map[string]*Job{},
		barred:    map[string]string{},
		drops:     map[string]int64{},
		reassigns: map[string]int64{},
		switches:  map[string][]string{},
		deposed:   map[string]bool{},
	}
	for _, output := range outputs {
		if !faults.ever(output) {
			t.outputs[output] = &Job{}
		}
	}
	return t
}

func (t *jobChecker) task(number int64) *taskOutcome {
	if t.tasks[number] == nil {
		t.tasks[number] = &taskOutcome{}
	}
	return t.tasks[number]
}

func (t *jobChecker) addViolation(format string, args ...any) {
	if len(t.Violations) < maxViolations {
		t.Violations = append(t.Violations, fmt.Sprintf(format, args...))
	}
}

// add ignores a node's events from its first fault on, because wrong job state persists after the fault.
func (t *jobChecker) add(e *record.Event) {
	typed := e.AsService()
	_, injected := typed.(record.JobTaskFalsified)
	if !injected && slices.ContainsFunc(t.faults[e.Node], func(f record.Fault) bool { return f.From <= e.At }) {
		return
	}
	switch v := typed.(type) {
	case record.JobTaskOrdered:
		outcome := t.task(v.Task)
		if outcome.content != 0 && outcome.content != v.Content {
			t.addViolation("correct coordinators gave two tasks the number %d", v.Task)
		}
		outcome.content, outcome.due = v.Content, v.HasResult
		t.First = min(t.First, e.At-t.start)
	case record.JobTaskDropped:
		if v.Input == "" {
			t.Dropped++
		} else {
			t.drops[e.Node]++
		}
	case record.JobTaskComputed:
		t.task(v.Task).correctRecords = v.Records
	case record.JobTaskFalsified:
		t.task(v.Task).correctRecords = v.Records
	case record.ResultDelivered:
		outcome := t.task(v.Task)
		outcome.failed = outcome.failed || v.Records == 0
		outcome.results = append(outcome.results, v.Records)
		if o := t.outputs[e.Node]; o != nil {
			o.Delivered++
			o.Records += v.RecordCount
			o.Last = max(o.Last, e.At-t.start)
		}
	case record.JobTaskReassigned:
		t.reassigns[e.Node]++
	case record.ExecutorBarred:
		t.barred[v.Executor] = v.Reason
	case record.ChunkRecovered:
		t.Recovered++
	case record.LeaderDeposed:
		t.deposed[v.Leader] = true
	case record.RoleSwitched:
		t.switches[e.Node] = append(t.switches[e.Node], v.Group+" to "+v.Role)
	case record.TimeSpent:
		t.Spent[v.Work] += v.Took
	}
}

// result summarizes the job. On real hosts faultsKnown is false, because a node may be faulty without the run
// saying so.
func (t *jobChecker) result(faultsKnown bool) Job {
	for _, number := range slices.Sorted(maps.Keys(t.tasks)) {
		outcome := t.tasks[number]
		if outcome.content != 0 {
			t.Ordered++
		}
		if outcome.due {
			t.Due++
		}
		if outcome.failed {
			t.Failed++
		}
		isWrong := func(d record.Digest) bool {
			return d != outcome.results[0] || outcome.correctRecords != 0 && d != outcome.correctRecords
		}
		if slices.ContainsFunc(outcome.results, isWrong) {
			t.Wrong++
			if t.Wrong == 1 {
				t.addViolation("a correct output accepted wrong records for task %d", number)
			}
		}
	}
	for i, name := range slices.Sorted(maps.Keys(t.outputs)) {
		if o := t.outputs[name]; i == 0 || o.Delivered < t.Delivered {
			t.Delivered = o.Delivered
			t.Records = o.Records
			t.Last = o.Last
		}
	}
	for _, name := range slices.Sorted(maps.Keys(t.barred)) {
		t.Barred = append(t.Barred, BarredExecutor{name, t.barred[name]})
		if faultsKnown && !t.faults.ever(name) {
			t.addViolation("%s was barred for %s, and was correct", name, t.barred[name])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(t.switches)) {
		if len(t.switches[name]) > len(t.Switches) {
			t.Switches = t.switches[name]
		}
	}
	t.Reassigned = maxCount(t.reassigns)
	t.Dropped += maxCount(t.drops)
	t.Deposed = append(t.Deposed, slices.Sorted(maps.Keys(t.deposed))...)
	t.First = min(t.First, t.Last)
	return t.Job
}

// listUnchecked names the job's checks that could not be made. Call it after result.
func (t *jobChecker) listUnchecked(r *Report, faultsKnown bool) {
	if len(t.outputs) == 0 {
		r.noteUnchecked("%s: its results, for lack of an output node that was always correct", t.Name)
	} else if t.Delivered < t.Due {
		r.noteUnchecked("%s: %d results that were still to come", t.Name, t.Due-t.Delivered)
	}
	unknown := 0
	for _, outcome := range t.tasks {
		if len(outcome.results) > 0 && !outcome.failed && outcome.correctRecords == 0 {
			unknown++
		}
	}
	if unknown > 0 {
		r.noteUnchecked("%s: the records of %d results, which no correct node computed", t.Name, unknown)
	}
	if !faultsKnown && len(t.Barred) > 0 {
		r.noteUnchecked("%s: that the barred executors were faulty, since the faults of real hosts are not known",
			t.Name)
	}
}

// maxCount returns the largest count. All coordinators count the same events, but some may lag.
func maxCount(counts map[string]int64) (most int64) {
	for _, count := range counts {
		most = max(most, count)
	}
	return most
}
