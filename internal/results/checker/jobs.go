package checker

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Job is what became of a job's tasks.
type Job struct {
	Name    string `json:"name"`
	Ordered int64  `json:"ordered"` // valid tasks
	Due     int64  `json:"due"`     // those that have a result
	Dropped int64  `json:"dropped"` // tasks of no kind, or too long
	Failed  int64  `json:"failed"`  // results that are marked so at a correct output
	// Delivered is at the correct output that got the fewest, with that many Records.
	// The first of them was ordered at First, and the last came at Last.
	Delivered int64         `json:"delivered"`
	Records   int64         `json:"records"`
	First     time.Duration `json:"first_ns"`
	Last      time.Duration `json:"last_ns"`
	// Wrong counts results that differ from what a correct node computed, from what
	// a cheat's were before its fault, or from another output's.
	Wrong      int64    `json:"wrong"`
	Reassigned int64    `json:"reassigned"`
	Recovered  int64    `json:"recovered_chunks"`
	Cheats     []Cheat  `json:"cheats"`
	Deposed    []string `json:"deposed_leaders"`
	Switches   []string `json:"role_switches"`
	// Spent is processor time over all correct workers, by kind of work.
	Spent    map[string]time.Duration `json:"spent_ns"`
	Breaches []string                 `json:"breaches"`
}

// PerResult is the time spent on a kind of work for each delivered result, or 0 without one.
func (j *Job) PerResult(work string) time.Duration {
	if j.Delivered == 0 {
		return 0
	}
	return j.Spent[work] / time.Duration(j.Delivered)
}

// Cheat is an executor that was barred, and why.
type Cheat struct {
	Name string `json:"name"`
	For  string `json:"for"`
}

// jobTally takes a job's events in any order.
type jobTally struct {
	Job
	start     time.Duration
	faults    map[string][]record.Fault
	tasks     map[int64]*taskFate
	outputs   map[string]*Job // only what was delivered to each
	cheats    map[string]string
	drops     map[string]int64    // by coordinator
	reassigns map[string]int64    // by coordinator
	switches  map[string][]string // by coordinator
	deposed   map[string]bool
}

type taskFate struct {
	task, truth record.Digest
	due, failed bool
	results     []record.Digest
}

func newJobTally(name string, outputs []string, start time.Duration, faults map[string][]record.Fault) *jobTally {
	t := &jobTally{
		Job: Job{
			Name:     name,
			First:    record.Forever,
			Spent:    map[string]time.Duration{},
			Cheats:   []Cheat{},
			Deposed:  []string{},
			Switches: []string{},
			Breaches: []string{},
		},
		start:     start,
		faults:    faults,
		tasks:     map[int64]*taskFate{},
		outputs:   map[string]*Job{},
		cheats:    map[string]string{},
		drops:     map[string]int64{},
		reassigns: map[string]int64{},
		switches:  map[string][]string{},
		deposed:   map[string]bool{},
	}
	for _, output := range outputs {
		if len(faults[output]) == 0 {
			t.outputs[output] = &Job{}
		}
	}
	return t
}

func (t *jobTally) task(number int64) *taskFate {
	if t.tasks[number] == nil {
		t.tasks[number] = &taskFate{}
	}
	return t.tasks[number]
}

func (t *jobTally) breach(format string, args ...any) {
	if len(t.Breaches) < mostBreaches {
		t.Breaches = append(t.Breaches, fmt.Sprintf(format, args...))
	}
}

// add takes a node for faulty from its first fault on, as a job keeps what it got wrong.
func (t *jobTally) add(e *record.Event) {
	typed := e.AsService()
	_, injected := typed.(record.TaskFalsified)
	if !injected && slices.ContainsFunc(t.faults[e.Node], func(f record.Fault) bool { return f.From <= e.At }) {
		return
	}
	switch v := typed.(type) {
	case record.TaskOrdered:
		fate := t.task(v.Task)
		if fate.task != 0 && fate.task != v.Content {
			t.breach("correct coordinators gave two tasks the number %d", v.Task)
		}
		fate.task, fate.due = v.Content, v.HasResult
		t.First = min(t.First, e.At-t.start)
	case record.TaskDropped:
		if v.Input == "" {
			t.Dropped++
		} else {
			t.drops[e.Node]++
		}
	case record.TaskComputed:
		t.task(v.Task).truth = v.Records
	case record.TaskFalsified:
		t.task(v.Task).truth = v.Records
	case record.ResultDelivered:
		fate := t.task(v.Task)
		fate.failed = fate.failed || v.Records == 0
		fate.results = append(fate.results, v.Records)
		if o := t.outputs[e.Node]; o != nil {
			o.Delivered++
			o.Records += v.RecordCount
			o.Last = max(o.Last, e.At-t.start)
		}
	case record.TaskReassigned:
		t.reassigns[e.Node]++
	case record.ExecutorBarred:
		t.cheats[v.Executor] = v.Reason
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

// result takes whether the run's faults are all known, as they are not on real hosts.
func (t *jobTally) result(known bool) Job {
	for _, number := range slices.Sorted(maps.Keys(t.tasks)) {
		fate := t.tasks[number]
		if fate.task != 0 {
			t.Ordered++
		}
		if fate.due {
			t.Due++
		}
		if fate.failed {
			t.Failed++
		}
		if slices.ContainsFunc(fate.results, func(d record.Digest) bool {
			return d != fate.results[0] || fate.truth != 0 && d != fate.truth
		}) {
			if t.Wrong++; t.Wrong == 1 {
				t.breach("a correct output accepted wrong records for task %d", number)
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
	for _, name := range slices.Sorted(maps.Keys(t.cheats)) {
		if t.Cheats = append(t.Cheats, Cheat{name, t.cheats[name]}); known && len(t.faults[name]) == 0 {
			t.breach("%s was barred for %s, and was correct", name, t.cheats[name])
		}
	}
	for _, name := range slices.Sorted(maps.Keys(t.switches)) {
		if len(t.switches[name]) > len(t.Switches) {
			t.Switches = t.switches[name]
		}
	}
	t.Reassigned, t.Dropped = furthest(t.reassigns), t.Dropped+furthest(t.drops)
	t.Deposed = append(t.Deposed, slices.Sorted(maps.Keys(t.deposed))...)
	t.First = min(t.First, t.Last)
	return t.Job
}

// furthest gives the greatest of the coordinators' counts of the same events.
func furthest(counts map[string]int64) (most int64) {
	for _, count := range counts {
		most = max(most, count)
	}
	return most
}
