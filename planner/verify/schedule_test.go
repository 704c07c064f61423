package verify_test

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

const twoTasks = `
schedule: {slot: 1ms, cores: 2}
network: {switches: [x, y], links: [[x, y]]}
nodes: {a: x, b: x, c: y, d: y}
tasks:
  - {name: one, period: 20ms, wcet: 2ms, sensors: [a, b, c], replicas: [a, b, c], actuators: [a, b, c]}
  - {name: two, protocol: igor, period: 50ms, wcet: 2ms,
     sensors: [a, b, c], replicas: [d, c, b, a], actuators: [a, b, c]}
`

func TestWrongSchedulesAreFound(t *testing.T) {
	if err := verify.Plan(route(t, twoTasks).Plan).Err(); err != nil {
		t.Fatal(err)
	}
	for _, f := range []badEdit{
		{name: "clash in a later cycle", message: `"one" and "two" would execute at once on core`, edit: func(
			e editor,
		) {
			one, two := &e.Tasks[0], &e.Tasks[1]
			one.Offset = 0
			two.Offset = one.Execute.From + 10*time.Millisecond - two.Execute.From
		}},
		{name: "no such core", message: "core 2 of a, whose cores are 0 to 1", edit: func(e editor) {
			e.Tasks[0].Cores[0] = []int{2}
		}},
		{name: "negative core", message: "core -1", edit: func(e editor) { e.Tasks[0].Cores[0] = []int{-1} }},
		{name: "too few cores", message: "needs 2 different", edit: func(e editor) { e.Tasks[1].Cores[0] = []int{0} }},
		{name: "core twice", message: "needs 2 different", edit: func(e editor) { e.Tasks[1].Cores[0] = []int{1, 1} }},
		{name: "replica left out", message: "cores for 2 replicas", edit: func(e editor) {
			e.Tasks[0].Cores = e.Tasks[0].Cores[:2]
		}},
		{name: "offset", message: "an offset of", edit: func(e editor) { e.Tasks[0].Offset++ }},
		{name: "start", message: "executes from", edit: func(e editor) { e.Tasks[0].Execute.From++ }},
		{name: "end", message: "executes until", edit: func(e editor) { e.Tasks[0].Execute.To++ }},
		{name: "send", message: "sends its output round", edit: func(e editor) {
			e.Tasks[0].Round(plan.Output).Send.From++
		}},
	} {
		f.check = verify.Schedule
		f.mustBeFoundIn(t, twoTasks, false)
	}
}

func TestTaskWithoutCoresIsTheOnlyFailure(t *testing.T) {
	e := route(t, twoTasks)
	e.Tasks[1].Cores = nil
	if got := verify.Plan(e.Plan); len(got.Failures) != 1 || got.Failures[0].Check != verify.Capacity {
		t.Errorf("got %v", got.Err())
	}
}

func TestCoreClashesAreThoseOfTheWholeHyperperiod(t *testing.T) {
	const hyperperiod = 72
	e := route(t, twoTasks)
	rng := rand.New(rand.NewPCG(1, 1))
	clashes := 0
	for range 400 {
		var busy [hyperperiod]int
		for i := range e.Tasks {
			task := &e.Tasks[i]
			period := []int{8, 12, 18, 24, 36}[rng.IntN(5)]
			offset := rng.IntN(period)
			from := rng.IntN(2 * period)
			length := rng.IntN(4)
			task.Period, task.Offset = time.Duration(period), time.Duration(offset)
			task.Execute = plan.Span{From: time.Duration(from), To: time.Duration(from + length)}
			for start := offset + from; start < offset+from+hyperperiod; start += period {
				for at := start; at < start+length; at++ {
					busy[at%hyperperiod]++
				}
			}
		}
		want := slices.Max(busy[:]) > 1
		failures := verify.Plan(e.Plan).Failures
		got := slices.ContainsFunc(failures, func(f verify.Failure) bool {
			return strings.Contains(f.Message, "at once")
		})
		if got != want {
			t.Fatalf("clash reported: %t, want %t\n%+v", got, want, e.Tasks)
		}
		if want {
			clashes++
		}
	}
	if clashes < 50 || clashes > 350 {
		t.Errorf("%d of 400 schedules clash", clashes)
	}
}
