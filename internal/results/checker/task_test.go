package checker

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
)

const (
	ms     = time.Millisecond
	cycles = 40
)

func testRun() *record.Run {
	return &record.Run{Plan: "p", Fabric: record.LabXDP, Start: time.Hour, Cycles: cycles, Tasks: []record.Task{{
		Sensors: []string{"s1", "s2"}, Actuators: []string{"a1"}, Stamped: true,
		Task: plan.Task{
			Name:     "loop",
			Replicas: []string{"r1", "r2"},
			Period:   25 * ms,
			Execute:  plan.Span{From: 4 * ms, To: 14 * ms},
			Rounds: []plan.Round{
				{Kind: plan.Agreement, Send: plan.Span{To: ms}},
				{Kind: plan.Output, Send: plan.Span{From: 14 * ms, To: 15 * ms}},
			},
		},
	}}}
}

// cleanEvents returns the events of a run without failures, after applying change to each.
func cleanEvents(change func(*record.Event)) (events []record.Event) {
	for cycle := range int64(cycles) {
		for _, e := range []record.Event{
			{Node: "s1", Kind: record.Sensed, Rank: 1}, {Node: "s2", Kind: record.Sensed, Rank: 3},
			{Node: "s1", Kind: record.Sent, At: ms},
			{Node: "r1", Kind: record.Committed, Input: 1, Rank: 3, State: 2, Output: 3, At: ms},
			{Node: "r2", Kind: record.Committed, Input: 1, Rank: 3, State: 2, Output: 3, At: 3 * ms},
			{Node: "a1", Kind: record.Acted, Output: 3, At: 16 * ms},
		} {
			e.Cycle = cycle
			if change != nil {
				change(&e)
			}
			events = append(events, e)
		}
	}
	return events
}

func on(node string, kind record.Kind, first, last int64, change func(*record.Event)) func(*record.Event) {
	return func(e *record.Event) {
		if e.Node == node && e.Kind == kind && first <= e.Cycle && e.Cycle <= last {
			change(e)
		}
	}
}

func TestCountsAndVerdicts(t *testing.T) {
	diverge := on("r2", record.Committed, 30, cycles, func(e *record.Event) { e.State = 9 })
	missOutput := on("a1", record.Acted, 5, 5, func(e *record.Event) { e.Kind = record.Missed })
	mistimed := func(kind record.Kind, cycle int64) []record.Event {
		return []record.Event{{Node: "r1", Kind: kind, Peer: "s1", Cycle: cycle}}
	}
	for name, c := range map[string]struct {
		change  func(*record.Event)
		extra   []record.Event
		faulty  []string
		counts  [4]int64 // disagreements, wrong, missed, late
		verdict Verdict
	}{
		"clean":          {verdict: Pass},
		"states diverge": {change: diverge, counts: [4]int64{10, 0, 0, 0}, verdict: Fail},
		"inputs differ once": {change: on("r1", record.Committed, 2, 2, func(e *record.Event) {
			e.Input = 9
		}), counts: [4]int64{1, 0, 0, 0}, verdict: Fail},
		"states diverge in a late cycle": {
			change:  diverge,
			extra:   mistimed(record.Delayed, 30),
			counts:  [4]int64{10, 0, 0, 1},
			verdict: HostTooSlow,
		},
		"a faulty replica may diverge": {change: diverge, faulty: []string{"r2"}, verdict: Pass},
		"an output that nobody made": {change: on("a1", record.Acted, 1, 2, func(e *record.Event) {
			e.Output = 9
		}), counts: [4]int64{0, 2, 0, 0}, verdict: Fail},
		"an input out of range": {faulty: []string{"s2"}, counts: [4]int64{0, cycles, 0, 0}, verdict: Fail},
		"a missed output":       {change: missOutput, counts: [4]int64{0, 0, 1, 0}, verdict: Fail},
		"a missed output, late": {
			change:  missOutput,
			extra:   mistimed(record.Outside, 5),
			counts:  [4]int64{0, 0, 1, 1},
			verdict: Pass,
		},
		"a faulty sender's frame does not make a cycle late": {
			change:  missOutput,
			extra:   mistimed(record.Outside, 5),
			faulty:  []string{"s1"},
			counts:  [4]int64{0, 0, 1, 0},
			verdict: Fail,
		},
		"a delayed frame is blamed on the host": {
			extra:   mistimed(record.Delayed, 5),
			faulty:  []string{"s1"},
			counts:  [4]int64{0, 0, 0, 1},
			verdict: Pass,
		},
		"5% late": {change: on("s1", record.Sent, 0, 1, func(e *record.Event) {
			e.At++
		}), counts: [4]int64{0, 0, 0, 2}, verdict: Pass},
		"over 5% late": {change: on("s1", record.Sent, 0, 2, func(e *record.Event) {
			e.At++
		}), counts: [4]int64{0, 0, 0, 3}, verdict: HostTooSlow},
		"an actuator stops recording": {change: on("a1", record.Acted, 30, cycles, func(e *record.Event) {
			e.Kind = ""
		}), counts: [4]int64{0, 0, 10, 10}, verdict: HostTooSlow},
	} {
		run := testRun()
		checker := New(run, c.faulty)
		for _, e := range slices.Backward(append(cleanEvents(c.change), c.extra...)) {
			checker.Add(&e)
		}
		r := checker.Finish(record.End{At: run.End()})
		got := r.Tasks[0]
		counts := [4]int64{got.Disagreements, got.WrongOutputs, got.MissedOutputs, got.LateCycles}
		if counts != c.counts {
			t.Errorf("%s: disagreements, wrong, missed and late are %v, want %v", name, counts, c.counts)
		}
		if r.Verdict != c.verdict {
			t.Errorf("%s: the verdict is %q, want %q", name, r.Verdict, c.verdict)
		}
		if got.Cycles != cycles {
			t.Errorf("%s: checked %d cycles, want %d", name, got.Cycles, cycles)
		}
	}
}

func TestLatencyIsSummarizedAndSplit(t *testing.T) {
	run := testRun()
	checker := New(run, nil)
	for _, e := range cleanEvents(on("a1", record.Acted, 7, 7, func(e *record.Event) { e.At = 20 * ms })) {
		checker.Add(&e)
	}
	got := checker.Finish(record.End{At: run.End()}).Tasks[0]
	if want := (Latency{16 * ms, 16 * ms, 20 * ms, 20 * ms}); got.Latency != want {
		t.Errorf("the latency is %+v, want %+v", got.Latency, want)
	}
	if want := (Spent{5*ms + ms/10, ms, 10 * ms}); got.Spent != want {
		t.Errorf("the latency's parts are %+v, want %+v", got.Spent, want)
	}
}

func recordOf(run *record.Run, nodes []string, stop int64) []byte {
	var out bytes.Buffer
	w := record.NewWriter(&out, run, nodes)
	for _, e := range cleanEvents(nil) {
		if slices.Contains(nodes, e.Node) && e.Cycle < stop {
			w.Event(&e)
		}
	}
	_ = w.Close(record.End{At: run.CycleStart(0, stop)})
	return out.Bytes()
}

func TestRecordsAreMergedOrRejectedWithTheCause(t *testing.T) {
	run := testRun()
	otherPlan := testRun()
	otherStart := testRun()
	otherPlan.Plan, otherStart.Start = "q", 2*time.Hour
	most := []string{"s1", "s2", "r1", "r2"}
	last := []string{"a1"}
	whole := recordOf(run, last, cycles)
	for name, c := range map[string]struct {
		first, second []byte
		cycles        int64
		err           string
	}{
		"whole":           {second: whole, cycles: cycles},
		"all stopped":     {first: recordOf(run, most, 25), second: recordOf(run, last, 20), cycles: 20},
		"one stopped":     {second: recordOf(run, last, 30), cycles: cycles},
		"cut in mid-line": {second: whole[:max(0, bytes.Index(whole, []byte(`"cycle":39`)))], cycles: cycles},
		"another plan":    {second: recordOf(otherPlan, last, cycles), err: "different plans"},
		"another start":   {second: recordOf(otherStart, last, cycles), err: "same --start"},
		"twice":           {second: recordOf(run, most, cycles), err: "both hold the record of s1"},
		"one missing":     {first: recordOf(run, most[1:], cycles), second: whole, err: "no record of s1"},
		"newer":           {second: []byte(`{"format": 3, "nodes": 5}` + "\n"), err: "upgrade"},
		"no record":       {second: []byte("name: capsule\n"), err: "b.jsonl:1: not a run record"},
		"damaged": {
			second: bytes.Replace(whole, []byte(`"cycle":2,`), []byte("?"), 1),
			err:    "b.jsonl:4: not an event",
		},
	} {
		dir := t.TempDir()
		if c.first == nil {
			c.first = recordOf(run, most, cycles)
		}
		if os.WriteFile(filepath.Join(dir, "a.jsonl"), c.first, 0o600) != nil ||
			os.WriteFile(filepath.Join(dir, "b.jsonl"), c.second, 0o600) != nil {
			t.Fatal("cannot write the records")
		}
		r, err := CheckFiles([]string{dir}, nil)
		switch {
		case c.err != "":
			if err == nil || !strings.Contains(err.Error(), c.err) {
				t.Errorf("%s: got %v, want %q", name, err, c.err)
			}
		case err != nil:
			t.Errorf("%s: %v", name, err)
		case r.Tasks[0].Cycles != c.cycles:
			t.Errorf("%s: checked %d cycles, want %d", name, r.Tasks[0].Cycles, c.cycles)
		case r.Tasks[0].LateCycles+r.Tasks[0].MissedOutputs > 0:
			t.Errorf("%s: %d cycles were late and %d missed, want none", name, r.Tasks[0].LateCycles,
				r.Tasks[0].MissedOutputs)
		}
	}
}

func FuzzAnyRecordIsCheckedOrRejected(f *testing.F) {
	testenv.Seed(f, recordOf(testRun(), testRun().Nodes(), 2))
	f.Fuzz(func(t *testing.T, text []byte) {
		path := filepath.Join(t.TempDir(), "run.jsonl")
		if err := os.WriteFile(path, text, 0o600); err != nil {
			t.Fatal(err)
		}
		r, err := CheckFiles([]string{path}, nil)
		if err == nil && len(r.Tasks)+len(r.Flows) == 0 && r.Verdict == Pass {
			t.Fatal("a run without any task or flow passed")
		}
	})
}
