package probcheck

import (
	"context"
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

type coinState struct{ tosses, heads int }

// coins is a model that fails on that many heads in n tosses.
func coins(n, heads int, p float64) func(coinState, *Fork[coinState]) {
	return func(s coinState, f *Fork[coinState]) {
		switch {
		case s.heads == heads:
			f.Fail(1, "heads")
		case s.tosses == n:
			f.Pass(1)
		default:
			f.To(p, coinState{s.tosses + 1, s.heads + 1})
			f.To(1-p, coinState{s.tosses + 1, s.heads})
		}
	}
}

func binomialTail(n, heads int, p float64) *big.Rat {
	yes, tail := new(big.Rat).SetFloat64(p), new(big.Rat)
	no := new(big.Rat).Sub(big.NewRat(1, 1), yes)
	for k := heads; k <= n; k++ {
		term := new(big.Rat).SetInt(new(big.Int).Binomial(int64(n), int64(k)))
		for i := range n {
			term.Mul(term, map[bool]*big.Rat{true: yes, false: no}[i < k])
		}
		tail.Add(tail, term)
	}
	return tail
}

func encloses(b Bounds, truth *big.Rat) bool {
	return new(big.Rat).SetFloat64(b.Low).Cmp(truth) <= 0 && truth.Cmp(new(big.Rat).SetFloat64(b.High)) <= 0
}

func toss(t *testing.T, n, heads int, p float64, o Options) Result {
	t.Helper()
	r, err := Search(t.Context(), coinState{}, coins(n, heads, p), o)
	if truth := binomialTail(n, heads, p); err != nil || !encloses(r.Failure, truth) {
		t.Fatalf("%d of %d at %v: %+v, %v", heads, n, p, r, err)
	}
	return r
}

func TestBoundsKeepTheirDigitsAtAnySize(t *testing.T) {
	for _, p := range []float64{0.9, 0.5, 1e-3, 1e-7, 1e-30, 1e-90} {
		if b := toss(t, 10, 3, p, Options{}).Failure; b.High-b.Low > 1e-12*b.Low {
			t.Errorf("at %v the bounds are %v", p, b)
		}
	}
	if b := toss(t, 4, 3, 1e-200, Options{}).Failure; b.High == 0 || b.High > 1e-290 {
		t.Errorf("below the range of floats the bounds are %v", b)
	}
}

func TestBoundsHoldAndNarrowWhereverTheSearchStops(t *testing.T) {
	last := Bounds{0, 1}
	for steps := range int64(40) {
		r := toss(t, 8, 3, 0.01, Options{MaxSteps: steps + 1})
		if r.Failure.Low < last.Low || r.Failure.High > last.High*(1+1e-12) {
			t.Fatalf("the bounds widened from %v to %v", last, r.Failure)
		}
		if r.End == OutOfSteps && r.Steps != steps+1 {
			t.Fatalf("the search stopped after %d steps, want %d", r.Steps, steps+1)
		}
		last = r.Failure
	}
	if r := toss(t, 20, 10, 0.5, Options{MaxStates: 5}); r.End != OutOfMemory {
		t.Errorf("with room for 5 states: %+v", r)
	}
}

func TestSearchEndsAtItsPrecision(t *testing.T) {
	rough := toss(t, 20, 8, 1e-3, Options{Precision: 1e-9})
	fine := toss(t, 20, 8, 1e-3, Options{Precision: 1e-9, Relative: 1e-3})
	if rough.Open == 0 || rough.Open > 1e-9 {
		t.Errorf("Precision leaves %g open, want over 0 and at most 1e-9", rough.Open)
	}
	if fine.Open > 1e-3*fine.Failure.Low {
		t.Errorf("Relative leaves %g open, with a lower bound of %g", fine.Open, fine.Failure.Low)
	}
	if rough.Steps >= fine.Steps {
		t.Errorf("the rough search took %d steps, and the fine one only %d", rough.Steps, fine.Steps)
	}
}

func TestMergingSavesExecutions(t *testing.T) {
	merged := toss(t, 12, 12, 0.5, Options{})
	apart := toss(t, 12, 12, 0.5, Options{NoMerge: true})
	if apart.Executions != 1<<12 || merged.Executions > 50 {
		t.Errorf("%d executions with merging, and %d without", merged.Executions, apart.Executions)
	}
}

func TestCancellingGivesTheBoundsSoFar(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := Search(ctx, coinState{}, coins(20, 2, 0.01), Options{Progress: func(Result) { cancel() }})
	if err != nil {
		t.Fatal(err)
	}
	if r.End != Interrupted {
		t.Errorf("the search ended as %q", r.End)
	}
	if r.Failure.High == 1 {
		t.Error("the upper bound is still 1")
	}
	if !encloses(r.Failure, binomialTail(20, 2, 0.01)) {
		t.Errorf("the bounds %v do not enclose the true probability", r.Failure)
	}
}

func TestUndecidedExecutionsRaiseOnlyTheUpperBound(t *testing.T) {
	r, _ := Search(t.Context(), 0, func(_ int, f *Fork[int]) {
		f.Pass(0.625)
		f.Fail(0.125, "known")
		f.Unknown(0.25, "unknown")
	}, Options{})
	low, high := r.Failure.Decimal(3)
	if low != "0.124" || high != "0.376" {
		t.Errorf("the bounds are %s to %s, want 0.124 to 0.376", low, high)
	}
	if len(r.Causes) != 2 || !r.Causes[0].Unknown || r.Causes[1].Name != "known" {
		t.Errorf("the causes are %+v, want the unknown one and then the known one", r.Causes)
	}
}

func TestInvalidProbabilitiesAreRefused(t *testing.T) {
	for _, chances := range [][2]float64{{0.5, 0.4}, {1.5, -0.5}, {1, math.NaN()}} {
		if _, err := Search(t.Context(), 0, func(_ int, f *Fork[int]) {
			f.Pass(chances[0])
			f.Fail(chances[1], "")
		}, Options{}); err == nil {
			t.Errorf("%v were accepted", chances)
		}
	}
}

func TestDecimalsAreRoundedOutward(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, x := range []float64{0, 1, 0.99999999, 1.00000001e-18, 1e-300, random.Float64(), random.Float64() * 1e-17} {
		lowText, highText := Bounds{x, x}.Decimal(4)
		low, _ := strconv.ParseFloat(lowText, 64)
		high, _ := strconv.ParseFloat(highText, 64)
		if low > x || high < x || high-low > 1.001e-3*x {
			t.Errorf("%v became %s to %s", x, lowText, highText)
		}
	}
}
