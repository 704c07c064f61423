package rounds

import (
	"math"
	"math/big"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

func check(t *testing.T, q Question, o probcheck.Options) (Question, probcheck.Result) {
	t.Helper()
	r, err := Check(t.Context(), q, o)
	if err != nil {
		t.Fatalf("%+v: %v", q, err)
	}
	q, _ = q.Complete()
	return q, r
}

func encloses(b probcheck.Bounds, truth *big.Float) bool {
	return bigFloat(b.Low).Cmp(truth) <= 0 && truth.Cmp(bigFloat(b.High)) <= 0
}

func tight(b probcheck.Bounds) bool { return b.High-b.Low <= 1e-10*b.Low }

func TestBoundsEncloseClosedForms(t *testing.T) {
	for _, drop := range []float64{0, 1e-9, 1e-6, 1e-3, 0.3, 1} {
		for _, crash := range []float64{0, 1e-8, 0.2, 1} {
			const n, k = 7, 3
			alive := complement(exact(crash))
			lost := power(exact(drop), k)
			for name, truth := range map[string]*big.Float{
				"t-bcast":   product(alive, complement(power(complement(product(alive, lost)), n-1))),
				"s-byzcast": product(alive, lost, complement(power(exact(crash), n-1))),
				"t-gbb":     exact(0),
			} {
				question := Question{Protocol: name, Nodes: n, Copies: k, Drop: drop, Crash: crash}
				q, r := check(t, question, probcheck.Options{})
				if !encloses(r.Failure, truth) || !tight(r.Failure) {
					t.Errorf("%+v: %v, for %.15g", q, r.Failure, truth)
				}
			}
		}
	}
}

func TestBoundsEncloseFullEnumeration(t *testing.T) {
	for _, q := range []Question{
		{Protocol: "t-bcast", Nodes: 4, Copies: 2, Drop: 1e-9, Crash: 0.1},
		{Protocol: "s-byzcast", Nodes: 4, Copies: 2, Drop: 0.1, Crash: 0.1, Loss: EachReceiver},
		{Protocol: "t-cons", Nodes: 3, Inputs: 3, Drop: 1e-18, Crash: 1e-8},
		{Protocol: "t-cons", Nodes: 3, Drop: 0.1, Crash: 0.2, Memory: 0.1, Property: Weak},
		{Protocol: "t-gbb", Nodes: 4, Inputs: 4, Property: Agreement},
		{Protocol: "s-gbb", Nodes: 3, Drop: 1e-9, Property: Agreement},
		{Protocol: "s-gbb", Nodes: 3, Drop: 1e-3, Crash: 1e-8, Loss: Bus},
		{Protocol: "s-gbb", Nodes: 3, Drop: 0.3, Memory: 0.2, Loss: Bus, Rounds: 1},
		{Protocol: "s-gbb", Nodes: 3, Crash: 0.1, Memory: 0.2},
		{Protocol: "gbb", Nodes: 3, Drop: 0.2},
		{Protocol: "gbb", Nodes: 2, Drop: 0.1, Crash: 0.1, Memory: 1e-5, Property: Weak},
		{Protocol: "rt-byzcast", Nodes: 2, Drop: 0.1, Crash: 1e-3},
		{Protocol: "rt-byzcast", Nodes: 4, Crash: 0.05},
	} {
		q, whole := check(t, q, probcheck.Options{})
		_, rough := check(t, q, probcheck.Options{Precision: 1e-2})
		_, apart := check(t, q, probcheck.Options{NoMerge: true, Precision: 1e-6, MaxSteps: 5000})
		truth := enumerate(q)
		if truth.Sign() == 0 {
			t.Errorf("%+v: no execution fails, so the case tests nothing", q)
		}
		if !tight(whole.Failure) {
			t.Errorf("%+v: the whole search gives the loose bounds %v", q, whole.Failure)
		}
		for name, r := range map[string]probcheck.Result{"whole": whole, "rough": rough, "unmerged": apart} {
			if !encloses(r.Failure, truth) {
				t.Errorf("%+v: the %s search gives %v, which does not enclose %.15g", q, name, r.Failure, truth)
			}
		}
	}
}

func TestBoundsEncloseMonteCarloAtHighRates(t *testing.T) {
	const runs = 5000
	for _, q := range []Question{
		{Protocol: "t-bcast", Nodes: 20, Copies: 2, Drop: 0.2, Crash: 0.1},
		{Protocol: "s-byzcast", Nodes: 5, Copies: 2, Drop: 0.4, Crash: 0.1},
		{Protocol: "t-cons", Nodes: 6, Drop: 0.2, Crash: 0.1},
		{Protocol: "t-gbb", Nodes: 3, Property: Agreement},
		{Protocol: "s-gbb", Nodes: 3, Drop: 0.4, Crash: 0.05, Memory: 0.02},
		{Protocol: "gbb", Nodes: 3, Drop: 0.3, Crash: 0.05, Memory: 0.05},
		{Protocol: "rt-byzcast", Nodes: 3, Drop: 0.3, Crash: 0.02},
	} {
		q, r := check(t, q, probcheck.Options{Precision: 1e-2})
		share := sample(q, runs)
		margin := 4 * math.Sqrt(share*(1-share)/runs)
		t.Logf("%s: %v, sampled %v ± %.4f", q.Protocol, r.Failure, share, margin)
		if share < 0.05 {
			t.Errorf("%+v: too few sampled executions fail", q)
		}
		if share+margin < r.Failure.Low || share-margin > r.Failure.High {
			t.Errorf("%+v: the bounds do not enclose the sampled share", q)
		}
	}
}

func TestMergingSettlesThePapersCaseInFewerExecutions(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes a second")
	}
	q := Question{Protocol: "s-gbb", Nodes: 4, Rounds: 3, Crash: 1e-8, Drop: 1e-3}
	_, r := check(t, q, probcheck.Options{Precision: 1e-15})
	if r.End != probcheck.Settled {
		t.Errorf("the search ended as %q", r.End)
	}
	if r.Failure.High-r.Failure.Low > 1e-15 {
		t.Errorf("the bounds %v are more than 1e-15 apart", r.Failure)
	}
	if limit := int64(973_824); r.Executions >= limit || r.Steps >= limit {
		t.Errorf("%d executions and %d steps, want fewer than %d", r.Executions, r.Steps, limit)
	}
	_, apart := check(t, q, probcheck.Options{Precision: 1e-15, NoMerge: true, MaxSteps: r.Steps})
	if apart.Open < 1e-12 {
		t.Errorf("in as many steps without merging: %+v", apart)
	}
}

func TestAHashTurnsCorruptionIntoLoss(t *testing.T) {
	q := Question{Protocol: "t-bcast", Nodes: 2, Copies: 6, Corrupt: 1e-3}
	for hash, high := range map[reduce.Hash]float64{
		reduce.SHA1: 1e-18, reduce.CRC32: 6e-3 / (1 << 32), reduce.NoHash: 6e-3,
	} {
		q.Hash = hash
		_, r := check(t, q, probcheck.Options{})
		if math.Abs(r.Failure.High/high-1) > 0.01 || r.Failure.Low > 1.01e-18 {
			t.Errorf("with %s: %v", hash, r.Failure)
		}
	}
}

func TestRepeatsTurnCorruptedMemoryIntoCrashes(t *testing.T) {
	q := Question{Protocol: "s-gbb", Nodes: 3, Memory: 1e-5}
	_, once := check(t, q, probcheck.Options{Relative: 0.01})
	q.Repeats, q.Quorum = 10, 7
	_, r := check(t, q, probcheck.Options{Relative: 0.01})
	if once.Failure.Low < 1e-5 {
		t.Errorf("without repeats the lower bound is %g, want at least 1e-5", once.Failure.Low)
	}
	if r.Failure.High > 1e-17 {
		t.Errorf("with repeats the upper bound is %g, want at most 1e-17", r.Failure.High)
	}
	if got := r.Causes[0].Name; got != "1 crash" {
		t.Errorf("with repeats the first cause is %q, want 1 crash", got)
	}
	if r.Unknown == 0 {
		t.Error("a corrupted quorum of repeats is not counted as undecided")
	}
}

func TestCostsAreThoseOfSectionIIIF(t *testing.T) {
	for name, want := range map[string]Cost{
		"gbb":   {Steps: 4, MessagesSent: 4, ValuesSent: 260, ValuesStored: 2081, ForeignValues: 1100},
		"s-gbb": {Steps: 4, MessagesSent: 4, ValuesSent: 25, ValuesStored: 8},
		"t-gbb": {ValuesStored: 1},
	} {
		if got, err := Count(Question{Protocol: name, Nodes: 8, Rounds: 4}); got != want || err != nil {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
}
