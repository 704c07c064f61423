package planner_test

import (
	"bytes"
	"context"
	"runtime"
	"testing"

	"github.com/xtplan/xtplan/internal/planning/planner"
)

// stepsToProve returns the steps after which the least worst latency was proved, or
// -1. It does not wait for the later objectives.
func stepsToProve(tb testing.TB, v vehicle) int64 {
	ctx, cancel := context.WithCancel(tb.Context())
	defer cancel()
	steps := int64(-1)
	_, err := planner.Route(ctx, parse(tb, v.yaml()), planner.Options{Progress: func(p planner.Progress) {
		if steps < 0 && p.WorstLatency == p.LowerBound {
			steps = p.Steps
			cancel()
		}
	}})
	if err != nil && steps < 0 {
		tb.Fatal(err)
	}
	return steps
}

func TestLeastWorstLatencyIsProvedAt200Switches(t *testing.T) {
	every := 11 // shares no factor with the counts of budgets, replica sets and kinds
	if testing.Short() {
		every = 55
	}
	for i, v := range vehicles(200, 300) {
		if i%every == 0 && stepsToProve(t, v) < 0 {
			t.Errorf("%v is not proved", v)
		}
	}
}

func BenchmarkVehicles(b *testing.B) {
	for _, v := range vehicles(200, 300) {
		b.Run(v.String(), func(b *testing.B) {
			var steps int64
			for b.Loop() {
				if steps = stepsToProve(b, v); steps < 0 {
					b.Fatal("not proved")
				}
			}
			b.ReportMetric(float64(steps), "steps")
		})
	}
}

func TestPlanIsTheSameOnAnyNumberOfProcessors(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	limits := []int64{100_000, 1_500_000, 20_000_000}
	if testing.Short() {
		limits = []int64{100_000, 5_000_000}
	}
	proved := map[bool]int{}
	for _, v := range []vehicle{
		{"rings", true, 80, 30, 5, 10, 1},
		{"mesh", true, 80, 30, 5, 1, 2},
		{"geometric", false, 80, 30, 8, 10, 3},
	} {
		topo := parse(t, v.yaml())
		for _, limit := range limits {
			var files [3]bytes.Buffer
			for i, processors := range []int{1, 2, 7} {
				runtime.GOMAXPROCS(processors)
				p, err := planner.Route(t.Context(), topo, planner.Options{StepLimit: limit})
				if err != nil || p.Write(&files[i]) != nil {
					t.Fatal(err)
				}
				if proved[p.Optimal]++; !bytes.Equal(files[i].Bytes(), files[0].Bytes()) {
					t.Errorf("%v within %d steps: %d processors give another plan than 1", v, limit, processors)
				}
			}
		}
	}
	if proved[true] == 0 || proved[false] == 0 {
		t.Errorf("%d plans were proved and %d cut short; want some of each", proved[true], proved[false])
	}
}
