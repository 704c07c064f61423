package netcalc_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

var tfa, shaped = netcalc.Options{Method: netcalc.TFA}, netcalc.Options{}

func route(tb testing.TB, text string) *plan.Plan {
	tb.Helper()
	topo, err := topology.Parse("test.yaml", []byte(text))
	if err != nil {
		tb.Fatalf("%v\n%s", err, text)
	}
	p, err := planner.Route(tb.Context(), topo, planner.Options{})
	if err != nil {
		tb.Fatalf("%v\n%s", err, text)
	}
	return p
}

func analyze(tb testing.TB, p *plan.Plan, opts netcalc.Options) *netcalc.Result {
	tb.Helper()
	r, err := netcalc.Analyze(p, opts)
	if err != nil {
		tb.Fatal(err)
	}
	return r
}

func bounds(r *netcalc.Result) (all []time.Duration) {
	for _, f := range r.Flows {
		all = append(all, f.Bound)
	}
	return all
}

func hop(r *netcalc.Result, from, to string) netcalc.Hop {
	return r.Hops[slices.IndexFunc(r.Hops, func(h netcalc.Hop) bool { return h.From == from && h.To == to })]
}

// flows writes flows with frames of 10,000 bits on the wire, which take 100 µs at the default
// rate. With the bag of 1 ms that it adds, a burst gains 10 bits for each µs of delay.
func flows(each ...string) string {
	text := "\ntolerate: {nodes: 0, switches: 0}\nflows:\n"
	for i, f := range each {
		if !strings.Contains(f, "bag:") {
			f += ", bag: 1ms"
		}
		text += fmt.Sprintf("  - {name: f%d, max_frame: 1230, %s}\n", i, f)
	}
	return text
}

// ring has a flow from each switch, the long way round to the one before it.
func ring(n int, bag string) string {
	var switches, links, nodes, each []string
	for i := range n {
		switches = append(switches, fmt.Sprint("s", i))
		links = append(links, fmt.Sprintf("[s%d, s%d]", i, (i+1)%n))
		nodes = append(nodes, fmt.Sprintf("n%d: s%[1]d", i))
	}
	for i := range n {
		each = append(each, fmt.Sprintf("from: n%d, to: [n%d], bag: %s, paths: {n%[2]d: [%[4]s]}",
			i, (i+n-1)%n, bag, join(slices.Concat(switches[i:], switches[:i]))))
	}
	return fmt.Sprintf("network: {switches: [%s], links: [%s]}\nnodes: {%s}",
		join(switches), join(links), join(nodes)) + flows(each...)
}

func join(items []string) string { return strings.Join(items, ", ") }

const (
	star = "network: {switches: [x]}\nnodes: {a: x, b: x, c: x, d: x}"
	line = "network: {switches: [x, y], links: [[x, y]]}\nnodes: {a: x, b: x, c: y, d: y, e: y}"
	none = netcalc.Unbounded
)

func TestBoundsMatchHandCalculations(t *testing.T) {
	for name, c := range map[string]struct {
		text        string
		tfa, shaped []time.Duration
	}{
		// 100 µs, then 11,000 bits; shaped, the cable brings one frame at a time.
		"one flow": {star + flows("from: a, to: [b]"), []time.Duration{210_000}, []time.Duration{200_000}},
		"a multicast flow counts once": {star + flows("from: a, to: [b, c]"),
			[]time.Duration{210_000, 210_000}, []time.Duration{200_000, 200_000}},
		// 100 + (16 + 110) + 5 + (16 + 122.6) µs.
		"latency and propagation": {
			"network: {switch_latency: 16us, switches: [x, y], links: [{between: [x, y], propagation: 5us}]}\n" +
				"nodes: {a: x, b: y}" + flows("from: a, to: [b]"),
			[]time.Duration{369_600}, []time.Duration{337_000}},
		// Bursts of 15,000 and 16,500 bits.
		"jitter": {star + flows("from: a, to: [b], jitter: 500us"), []time.Duration{315_000}, []time.Duration{250_000}},
		// Both cables run full for 1,000 / 90 µs, and so add that much to two frames.
		"two meet": {star + flows("from: a, to: [c]", "from: b, to: [c]"),
			[]time.Duration{320_000, 320_000}, []time.Duration{311_112, 311_112}},
		// High waits for one low frame: 21,000 bits. Low gets 90 Mbit/s for 33,000.
		// Shaped, high takes two frames' time, and low is at its worst after 11.1 µs.
		"priority": {star + flows("from: a, to: [d], priority: high", "from: b, to: [d]", "from: c, to: [d]"),
			[]time.Duration{310_000, 466_667, 466_667}, []time.Duration{300_000, 458_025, 458_025}},
		// 10 µs, then 10,100 bits; shaped, less the 100 / 990 µs that they take to come, times 0.9.
		"a quick source": {"network: {switches: [x]}\nnodes: {a: {at: x, rate: 1Gbps}, b: x}" +
			flows("from: a, to: [b]"),
			[]time.Duration{111_000}, []time.Duration{110_910}},
		"a passive joint": {"network: {switches: [x], passive: [x], switch_latency: 16us}\nnodes: {a: x, b: x}" +
			flows("from: a, to: [b]"),
			[]time.Duration{100_000}, []time.Duration{100_000}},
		// In µs, a ring's port has d = 330 + 0.3 d, and shaped d = 225 + 0.0375 d.
		"a ring": {
			ring(4, "1ms"), slices.Repeat([]time.Duration{1_765_715}, 4), slices.Repeat([]time.Duration{901_299}, 4),
		},
		"a cable that is exactly full": {
			star + flows("from: a, to: [b], bag: 100us"), []time.Duration{300_000}, []time.Duration{200_000},
		},
		// The high flow takes 100 + 210 + 131 µs. The last flow shares no port with the others.
		"an overload spares some": {
			line + flows("from: a, to: [c], bag: 100us", "from: b, to: [d], priority: high", "from: c, to: [e]"),
			[]time.Duration{none, 441_000, 210_000}, []time.Duration{none, 400_000, 200_000}},
	} {
		p := route(t, c.text)
		if got := bounds(analyze(t, p, tfa)); !slices.Equal(got, c.tfa) {
			t.Errorf("%s: TFA gives %v, want %v", name, got, c.tfa)
		}
		if got := bounds(analyze(t, p, shaped)); !slices.Equal(got, c.shaped) {
			t.Errorf("%s: shaping gives %v, want %v", name, got, c.shaped)
		}
	}
}

func TestFIFOIgnoresPriorities(t *testing.T) {
	p := route(t, star+flows("from: a, to: [d], priority: high", "from: b, to: [d]", "from: c, to: [d]"))
	r := analyze(t, p, netcalc.Options{Method: netcalc.TFA, FIFO: true})
	if got := bounds(r); !slices.Equal(got, []time.Duration{430_000, 430_000, 430_000}) {
		t.Errorf("bounds: %v, want 100 + 330 µs for all", got)
	}
	// 33,000 bits, and 3,000 more while the first frame leaves.
	h := hop(r, "x@A", "d")
	if h.Backlog != 4500 {
		t.Errorf("the backlog is %d bytes, want 4,500", h.Backlog)
	}
	if !h.Holds() {
		t.Errorf("the hop's bound of %v exceeds the allowed %v", h.Bound, h.Allowed)
	}
}

func wantProblems(t *testing.T, r *netcalc.Result, want ...string) {
	t.Helper()
	if got := r.Problems(); !slices.EqualFunc(got, want, strings.Contains) {
		t.Errorf("problems: %q, want %q", got, want)
	}
}

func TestProblemsAreNamed(t *testing.T) {
	wantProblems(t,
		analyze(t, route(t, line+flows("from: a, to: [c], bag: 100us", "from: b, to: [d], deadline: 1s")), shaped),
		"from x@A to y@A is overloaded: 110.0% of 100Mbps", `flow "f1" has no bound to d`)

	p := route(t, star+flows("from: a, to: [b], deadline: 200us"))
	wantProblems(t, analyze(t, p, shaped))
	wantProblems(t, analyze(t, p, tfa), `flow "f0" may miss its deadline of 200us to b: its bound is 210us`)
}

// With five flows on each port, TFA has d = … + 10 d × 100 µs / bag.
func TestARingDivergesWellBelowFullLoad(t *testing.T) {
	for bag, diverges := range map[string]bool{"800us": true, "1ms": true, "1010us": false} {
		p := route(t, ring(6, bag))
		r := analyze(t, p, tfa)
		if got := hop(r, "s0@A", "s1@A").Diverged; got != diverges {
			t.Errorf("bag %s: Diverged is %t, want %t", bag, got, diverges)
		}
		if got := r.Flows[0].Bound; (got == none) != diverges {
			t.Errorf("bag %s: the flow's bound is %v, want unbounded: %t", bag, got, diverges)
		}
		if diverges {
			wantProblems(t, r, "the analysis diverges: the hops s0@A to s1@A, ")
		}
		wantProblems(t, analyze(t, p, shaped))
	}
	wantProblems(t, analyze(t, route(t, ring(12, "1150us")), shaped), "the analysis diverges")
}

func crossTalk(network string) string {
	return "tolerate: {nodes: 0}\nnetwork: {switches: [x, y], links: [[x, y]], " + network +
		"}\nnodes: {s: x, r: y, a: y}\n" +
		"tasks: [{name: t, period: 100ms, wcet: 1ms, " +
		"sensors: [s], replicas: [r], actuators: [a], sensor_bytes: 1163}]\n"
}

func TestEveryCopyCounts(t *testing.T) {
	p := route(t, crossTalk(""))
	// Three copies of 10,000 bits in 100 ms, of which two share a cable. A babbler
	// gets two cycles' frames in at once. At this rate, bursts gain under 3%.
	for opts, frames := range map[netcalc.Options]time.Duration{
		tfa: 3, shaped: 2, {Method: netcalc.TFA, Senders: netcalc.AllBabble}: 6,
	} {
		h := hop(analyze(t, p, opts), "y@A", "r")
		if fmt.Sprintf("%.3f", h.Percent) != "0.300" {
			t.Errorf("%+v: the load is %v%%, want 0.3%%", opts, h.Percent)
		}
		if h.Bound < frames*100_000 || h.Bound > frames*103_000 {
			t.Errorf("%+v: the bound is %v, want the time of %d frames", opts, h.Bound, frames)
		}
	}
}

// The first flow waits for a burst of 12 frames, and its next frame then follows at once.
func TestAFlowThatExceedsItsPolicerIsMarked(t *testing.T) {
	for sendDelay, want := range map[string]bool{"500us": true, "1300us": false} {
		r := analyze(t, route(t, "network: {switches: [x], send_delay: "+sendDelay+"}\nnodes: {a: x, b: x}"+
			flows("from: a, to: [b]", "from: a, to: [b], jitter: 11ms")), shaped)
		if got := r.Flows[0].MayDrop; got != want {
			t.Errorf("send_delay %s: MayDrop is %t, want %t", sendDelay, got, want)
		}
		if h := hop(r, "a", "x@A"); h.Holds() == want {
			t.Errorf("send_delay %s: Holds of the first hop is %t, want %t", sendDelay, want, !want)
		}
	}
}

func TestAHopIsAProblemOnlyIfAWindowIsNotProved(t *testing.T) {
	r := analyze(t, route(t, crossTalk("cross_link_delay: 50us")), shaped)
	h := hop(r, "x@A", "x@B")
	if h.Holds() {
		t.Errorf("the cross-link's bound of %v is within the allowed %v", h.Bound, h.Allowed)
	}
	if h.Key != "cross_link_delay" {
		t.Errorf("the cross-link's key is %q, want cross_link_delay", h.Key)
	}
	if !h.Tasks {
		t.Error("the cross-link is not marked as used by tasks")
	}
	wantProblems(t, r)
	wantProblems(t, analyze(t, route(t, crossTalk("cross_link_delay: 50us, switch_delay: 200us")), shaped),
		`round "input" are not proved`)
	wantProblems(t, analyze(t, route(t, crossTalk("send_delay: 90us")), shaped), "raise send_delay by 10us")
}

func TestTheShippedTopologiesKeepTheirWindows(t *testing.T) {
	for _, name := range topologies.Names() {
		text, _ := topologies.Source(name)
		p := route(t, string(text))
		wantProblems(t, analyze(t, p, shaped))
		wantProblems(t, analyze(t, p, tfa))
		wantProblems(t, analyze(t, p, netcalc.Options{FIFO: true}))
	}
}

func TestBrokenTablesAreAnError(t *testing.T) {
	for want, edit := range map[string]func(x, y *plan.Switch){
		"is dropped as it enters": func(x, _ *plan.Switch) { x.Rules = nil },
		"never reaches c":         func(_, y *plan.Switch) { y.Rules = nil },
		"loops": func(x, y *plan.Switch) {
			y.Rules[0].Out = []int{y.Rules[0].In}
			x.Rules = append(x.Rules, plan.Rule{In: x.Rules[0].Out[0], VL: x.Rules[0].VL, Out: x.Rules[0].Out})
		},
	} {
		p := route(t, line+flows("from: a, to: [c]"))
		edit(&p.Switches[0], &p.Switches[1])
		if _, err := netcalc.Analyze(p, shaped); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("error %v, want %q", err, want)
		}
	}
}
