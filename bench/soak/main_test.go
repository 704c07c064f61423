package main

import "testing"

func TestGrowthIsDistinguishedFromWarmingUpAndNoise(t *testing.T) {
	for _, c := range []struct {
		sample func(i int) usage
		grows  bool
	}{
		{func(i int) usage { return usage{10_000 + 1000*min(i, 9) + 900*(i%2), 8} }, false},
		{func(i int) usage { return usage{10_000 + 200*i, 8} }, true},
		{func(i int) usage { return usage{10_000, 8 + i/20} }, true},
	} {
		var history []usage
		for i := range 40 {
			history = append(history, c.sample(i))
		}
		if err := checkGrowth(map[int][]usage{1: history}, 40, 1); (err != nil) != c.grows {
			t.Errorf("%v: %v", history, err)
		}
	}
}
