package main

import (
	"math"
	"testing"
)

// Of seven workers, all seven compute when unchecked, and four when three are verifiers. Under
// replication they form two groups of three. A worker or group completes four tasks a second.
func TestThroughputMatchesTheNumberOfComputingWorkers(t *testing.T) {
	f := new(figure)
	even := trace{{Compute: meanTaskTime, Verify: meanTaskTime / 50, Records: 1, Bytes: 100}}
	if err := (jobSettings{workers: []int{7}, periods: 7 * 120}).sweep(t.Context(), f, "even", even); err != nil {
		t.Fatal(err)
	}
	for protocol, want := range map[string]float64{"unchecked": 7 * 4, "verified": 4 * 4, "replicated": 2 * 4} {
		if got := f.ys("even", protocol)[0]; math.Abs(got-want) > want/10 {
			t.Errorf("%s gives %v results a second, and not %v", protocol, got, want)
		}
	}
}
