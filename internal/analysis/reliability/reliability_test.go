package reliability_test

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// single has one node in each role, on one position. It has 3600 cycles in an hour.
const single = `network: {switches: [x]}
nodes: {s: x, r: x, a: x}
tasks: [{name: t, protocol: norep, period: 1s, wcet: 0, sensors: [s], replicas: [r], actuators: [a]}]
`

const triple = `network: {switches: [x, y], links: [[x, y]]}
nodes: {s1: x, s2: x, s3: y, r1: x, r2: y, r3: y, r4: x, a1: x, a2: y, a3: y}
tasks: [{name: t, protocol: crosstalk, period: 1s, wcet: 0, sensor_bytes: 8, output_bytes: 8, state_bytes: 16,
         sensors: [s1, s2, s3], replicas: [r1, r2, r3], spares: [r4], actuators: [a1, a2, a3]}]
`

const onePlane, twoPlanes = "tolerate: {nodes: 0, switches: 0}\n", "tolerate: {nodes: 0, switches: 1}\n"

func route(t *testing.T, text string, edits ...string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("t.yaml", []byte(strings.NewReplacer(edits...).Replace(text)))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func bound(t *testing.T, p *plan.Plan, o reliability.Options) reliability.Result {
	t.Helper()
	r, err := reliability.Task(t.Context(), p, 0, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// perHour is the probability that a fault with that hourly rate occurs within an hour.
func perHour(rate float64) float64 { return -math.Expm1(-rate) }

// anyOf is the chance that at least one of n independent events happens.
func anyOf(n, each float64) float64 { return -math.Expm1(n * math.Log1p(-each)) }

func TestBoundsEncloseClosedFormsTightly(t *testing.T) {
	q := perHour(1e-3)
	twoOfThree := 3*q*q*(1-q) + q*q*q
	hop := func(loss float64) float64 { return anyOf(2, loss) } // a node's cable, and another's
	for name, c := range map[string]struct {
		text, keys string
		want       float64
	}{
		"parts in series": {
			single + onePlane + "failure_rates: {nodes: {crash: 1e-5}, switches: 2e-6, links: 1e-7}", "",
			perHour(3e-5 + 2e-6 + 3e-7),
		},
		"exceptions": {
			single + onePlane +
				"failure_rates: {nodes: {crash: 1e-5}, links: 1e-6, except: {s: 0, x: 4e-5, x+r: 5e-6}}", "",
			perHour(2e-5 + 4e-5 + 2e-6 + 5e-6),
		},
		"planes in parallel": {
			single + twoPlanes + "failure_rates: {switches: 1e-9}", "", perHour(1e-9) * perHour(1e-9),
		},
		"cables in parallel": {
			single + twoPlanes + "failure_rates: {except: {s+x: 1e-4}}", "", perHour(1e-4) * perHour(1e-4),
		},
		"majorities": {
			triple + "failure_rates: {nodes: {crash: 1e-3}}", "", 1 - (1-q*q*q)*(1-twoOfThree)*(1-twoOfThree),
		},
		"loss": {single + onePlane + "assume: {frame_loss: 1e-6}", "", anyOf(4*3600, 1e-6)},
		"loss on two planes": {
			single + twoPlanes + "assume: {frame_loss: 1e-12}", "", anyOf(2*3600, math.Pow(hop(1e-12), 2)),
		},
		"copies": {
			single + onePlane + "assume: {frame_loss: 1e-4}", "copies: 3,", anyOf(2*3600, math.Pow(hop(1e-4), 3)),
		},
		"fragments": {
			single + twoPlanes + "assume: {frame_loss: 1e-4}", "sensor_bytes: 2000,",
			anyOf(3*3600, math.Pow(hop(1e-4), 2)),
		},
		"hashed corruption": {
			single + onePlane + "assume: {frame_corruption: 1e-9}", "hash: true,", anyOf(4*3600, 1e-9),
		},
	} {
		r := bound(t, route(t, c.text, "wcet: 0,", "wcet: 0, "+c.keys), reliability.Options{Relative: 1e-3})
		const rounding = 1e-9 // of the closed form
		h := r.Hour
		if h.Low > c.want*(1+rounding) || h.High < c.want*(1-rounding) {
			t.Errorf("%s: the bounds %v do not enclose %g", name, h, c.want)
		}
		if h.High > h.Low*1.01 {
			t.Errorf("%s: the bounds %v are more than 1%% apart", name, h)
		}
		if r.End != probcheck.Settled {
			t.Errorf("%s: the search ended as %q", name, r.End)
		}
		if hour := anyOf(3600, r.Cycle.High); math.Abs(hour/r.Hour.High-1) > rounding {
			t.Errorf("%s: the cycles add up to %g, and the hour has %g", name, hour, r.Hour.High)
		}
	}
}

// One switch is lost at some time in the hour, and from then on one lost frame is enough.
func TestLossCountsOnlyAfterThePlaneIsGone(t *testing.T) {
	r := bound(t, route(t, single+twoPlanes+"assume: {frame_loss: 1e-12}\nfailure_rates: {except: {s+x: 1e-12}}"),
		reliability.Options{Relative: 1e-3})
	const intact, halfAnHourOnOnePlane = 2 * 3600 * 4e-24, 2e-12 * 1800 * 2e-12
	want := intact + halfAnHourOnOnePlane + 1e-24
	if math.Abs(r.Hour.Low/want-1) > 0.01 || math.Abs(r.Hour.High/want-1) > 0.01 {
		t.Errorf("want %g, got %+v", want, r)
	}
}

func TestUndecidedFaultSetsCountInTheUpperBoundOnly(t *testing.T) {
	const (
		sensor = "failure_rates: {except: {s1: {byzantine: 1e-6}}}"
		one    = 1e-6
	)
	for _, c := range []struct {
		name, protocol, rates string
		proved                bool
		low, high             float64
	}{
		{"proved", "crosstalk", sensor, true, 0, 0},
		{"the plan does not verify", "crosstalk", sensor, false, 0, one},
		{"no proof", "t-cons", sensor, true, 0, one},
		{"broken", "nobft", sensor, true, one, one},
		{"broken by timing", "nobft", "failure_rates: {except: {s1: {timing: 1e-6}}}", true, one, one},
		{"beyond f", "igor", "failure_rates: {except: {r1: {byzantine: 1e-3}, r2: {byzantine: 1e-3}}}", true, one, one},
		{
			"one switch omits", "nobft", "failure_rates: {except: {s1+x: {omission: 1e-3}, x: {omission: 0}}}",
			true, 0, one,
		},
		{"a wrong result is outvoted", "nobft", "failure_rates: {except: {r1: {corruption: 1e-6}}}", true, 0, 0},
		{"a wrong result is trusted", "t-cons", "failure_rates: {except: {r1: {corruption: 1e-6}}}", true, 0, one},
		{
			"a wrong result is caught", "t-cons, repeats: 2", "failure_rates: {except: {r1: {corruption: 1e-6}}}",
			true, 0, 0,
		},
	} {
		h := bound(t, route(t, triple+c.rates, "crosstalk", c.protocol), reliability.Options{Proved: c.proved}).Hour
		if math.Abs(h.Low-c.low) > 0.03*c.low || math.Abs(h.High-c.high) > 0.03*c.high {
			t.Errorf("%s: want %g to %g, got %+v", c.name, c.low, c.high, h)
		}
	}
}

func TestCorruptedFramesWithoutAHashCountInTheUpperBound(t *testing.T) {
	r := bound(t, route(t, single+onePlane+"assume: {frame_corruption: 1e-12}"), reliability.Options{})
	if r.Hour.Low != 0 {
		t.Errorf("the lower bound is %g, want 0", r.Hour.Low)
	}
	if want := 4 * 3600e-12; math.Abs(r.Hour.High/want-1) > 0.01 {
		t.Errorf("the upper bound is %g, want %g", r.Hour.High, want)
	}
	if got := r.Causes[0].Name; got != "frames are corrupted" {
		t.Errorf("the first cause is %q, want corrupted frames", got)
	}
}

func TestCausesAreGroupedAndTheLikeliestComesFirst(t *testing.T) {
	r := bound(t, route(t, triple+"failure_rates: {nodes: {crash: 1e-5}, except: {r1: 3e-5, r3: 2e-5}}"),
		reliability.Options{})
	got := fmt.Sprintf("%s %v %.1e; %s %.1e",
		r.Causes[0].Name, r.Causes[0].Likeliest, r.Causes[0].Hour.High, r.Causes[1].Name, r.Causes[1].Hour.High)
	if want := "2 replicas stop [r1 r3] 1.1e-09; 2 actuators stop 3.0e-10"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBoundsOnlyNarrowAndHoldWhenCutShort(t *testing.T) {
	p := route(t, triple+"assume: {frame_loss: 1e-9}\nfailure_rates: {nodes: {crash: 1e-5}, switches: 1e-6}")
	var seen []probcheck.Bounds
	whole := bound(t, p, reliability.Options{Progress: func(b probcheck.Bounds) { seen = append(seen, b) }}).Hour
	calls := len(seen)
	seen = slices.Compact(seen)
	for i := 1; i < len(seen); i++ {
		if seen[i].Low < seen[i-1].Low || seen[i].High > seen[i-1].High*(1+1e-9) {
			t.Errorf("%+v follows %+v", seen[i], seen[i-1])
		}
	}
	if len(seen) < 4 {
		t.Errorf("the bounds were only %v", seen)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	interrupted, err := reliability.Task(ctx, p, 0, reliability.Options{Progress: func(probcheck.Bounds) {
		calls -= 10
		if calls < 0 {
			cancel()
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	for want, r := range map[probcheck.End]reliability.Result{
		probcheck.Interrupted: interrupted,
		probcheck.OutOfSteps:  bound(t, p, reliability.Options{MaxSteps: 5000}),
	} {
		if r.End != want {
			t.Errorf("the search ended as %q, want %q", r.End, want)
		}
		if r.Hour.Low > whole.Low || r.Hour.High <= whole.High {
			t.Errorf("%s: the bounds %v are not wider than those of the whole search, %v", want, r.Hour, whole)
		}
	}
}
