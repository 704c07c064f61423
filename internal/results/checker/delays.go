package checker

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// Delays suggests values for the topology's delays: the largest measured in the run, plus
// 10%. A value is 0 if the run did not measure it.
type Delays struct {
	SendDelay time.Duration `json:"send_delay_ns"`
	// Hops is the factor by which each hop's planned delay is scaled to get SwitchDelay and CrossLinkDelay.
	Hops           float64       `json:"hop_factor"`
	SwitchDelay    time.Duration `json:"switch_delay_ns"`
	CrossLinkDelay time.Duration `json:"cross_link_delay_ns"`
	ClockSkew      time.Duration `json:"clock_skew_ns"`
}

// Clock bounds the offset between a node's clock and a switch's, from the stamps on frames.
// Every measurement includes a frame's unknown travel time, so only bounds are known.
type Clock struct {
	Node string `json:"node"`
	// AtLeast is a proven lower bound: a frame was stamped that long before it was sent,
	// or arrived that long before it was stamped.
	AtLeast time.Duration `json:"offset_at_least_ns"`
	// AtMost is an upper bound. It assumes that the fastest frames took no time at all.
	AtMost time.Duration `json:"offset_at_most_ns"`
}

// timings collects the delays and clock offsets that frames between correct nodes show.
type timings struct {
	sendDelay       time.Duration    // the longest time from a scheduled send to the actual send
	maxTransitRatio float64          // the maximum of record.Timing.Share
	clocks          map[string]Clock // by node
}

// add takes a batch of frames. Their entry times say nothing about a clock unless their sends had a fixed time.
func (t *timings) add(e *record.Event, fixedSend bool) {
	t.maxTransitRatio = max(t.maxTransitRatio, e.Timing.Share)
	if fixedSend {
		t.addClockSample(e.Peer, e.Timing.Entry)
	}
	t.addClockSample(e.Node, e.Timing.Transit)
}

// addClockSample updates a node's bounds. Least is the minimum difference between a
// reading of one clock and a later reading of the other.
func (t *timings) addClockSample(node string, least time.Duration) {
	c := t.clocks[node]
	t.clocks[node] = Clock{node, max(c.AtLeast, -least), max(c.AtMost, least.Abs())}
}

func (t *timings) results(topo *topology.Topology) (d Delays, clocks []Clock) {
	const margin = 1.1
	scaled := func(t time.Duration, by float64) time.Duration {
		return units.RoundUp(time.Duration(float64(t) * by))
	}
	clocks = slices.AppendSeq([]Clock{}, maps.Values(t.clocks))
	slices.SortFunc(clocks, func(a, b Clock) int {
		return cmp.Or(cmp.Compare(b.AtLeast, a.AtLeast), cmp.Compare(b.AtMost, a.AtMost), cmp.Compare(a.Node, b.Node))
	})
	for _, c := range clocks {
		d.ClockSkew = max(d.ClockSkew, scaled(c.AtMost, margin))
	}
	d.SendDelay = scaled(t.sendDelay, margin)
	d.Hops = t.maxTransitRatio * margin
	if topo != nil {
		d.SwitchDelay = scaled(topo.Network.SwitchDelay, d.Hops)
		d.CrossLinkDelay = scaled(topo.Network.CrossLinkDelay, d.Hops)
	}
	return d, clocks
}

// DerivesTiming reports whether the run's windows came from the analysis. Its hops are then
// described by switch_latency, for which Suggested.SwitchDelay is enough.
func (r *Report) DerivesTiming() bool {
	return r.Topology != nil && r.Topology.Network.Timing == topology.Derived
}
