package protocol

import (
	"math"
	"testing"
)

func TestMidValueSkipsMissingValuesAndTakesTheLowerOfTwo(t *testing.T) {
	for want, values := range map[int][][]byte{
		2:    {{9}, {1}, {5}},
		1:    {{9}, {1}, nil},
		4:    {nil, {200}, {0}, nil, {7}},
		None: {nil, nil, nil},
	} {
		if got := MidValue(nil)(values); got != want {
			t.Errorf("%v gave %d, want %d", values, got, want)
		}
	}
}

func TestMidValueFollowsTheAppsOrderEvenWithNaN(t *testing.T) {
	ranks := []float64{3, math.NaN(), -1}
	if got := MidValue(func(v []byte) float64 { return ranks[v[0]] })([][]byte{{0}, {1}, {2}}); got != 2 {
		t.Fatalf("selected %d", got)
	}
}
