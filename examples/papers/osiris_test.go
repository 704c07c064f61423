package main

import (
	"math"
	"testing"
)

// Of seven workers, all compute unchecked, four beside one group of verifiers, and
// two groups of three under replication. Each does four tasks a second.
func TestThroughputIsThatOfTheWorkersWhoCompute(t *testing.T) {
	f := new(figure)
	even := trace{{Compute: meanTask, Verify: meanTask / 50, Records: 1, Bytes: 100}}
	if err := (jobSettings{workers: []int{7}, periods: 7 * 120}).sweep(t.Context(), f, "even", even); err != nil {
		t.Fatal(err)
	}
	for protocol, want := range map[string]float64{"unchecked": 7 * 4, "verified": 4 * 4, "replicated": 2 * 4} {
		if got := f.ys("even", protocol)[0]; math.Abs(got-want) > want/10 {
			t.Errorf("%s gives %v results a second, and not %v", protocol, got, want)
		}
	}
}
