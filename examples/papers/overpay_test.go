package main

import (
	"slices"
	"testing"
)

func TestGBBStores1100ValuesOfOthersAgainstEight(t *testing.T) {
	f := runQuick(t, "gbb-cost")[1]
	got := slices.Concat(f.ys("R=4", "gbb"), f.ys("R=4", "gbb, of others only"), f.ys("R=4", "s-gbb"))
	if !slices.Equal(got, []float64{2081, 1100, 8}) {
		t.Errorf("got %v", got)
	}
}

func TestSGBBFailsLessOftenThanGBB(t *testing.T) {
	f := runQuick(t, "gbb-failure")[0]
	if tree, simple := f.lowerBounds[0], f.ys("s-gbb", "R=2")[0]; simple >= tree {
		t.Errorf("gbb fails with at least %v, and s-gbb with at most %v", tree, simple)
	}
}
