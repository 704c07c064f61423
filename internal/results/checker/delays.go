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

// Delays is values for the topology that the run would have met, with a tenth
// to spare. One is 0 if the run gave no measure of it.
type Delays struct {
	SendDelay time.Duration `json:"send_delay_ns"`
	// Hops is the factor for every hop's delay, which gives the next two.
	Hops           float64       `json:"hop_factor"`
	SwitchDelay    time.Duration `json:"switch_delay_ns"`
	CrossLinkDelay time.Duration `json:"cross_link_delay_ns"`
	ClockSkew      time.Duration `json:"clock_skew_ns"`
}

// Clock is how far a node's clock was from a switch's, by the stamps on frames.
// A frame's own time hides in every reading, so the true offset lies between two.
type Clock struct {
	Node string `json:"node"`
	// AtLeast is proved: a frame was stamped before it was sent, or arrived
	// before it was stamped, by that much.
	AtLeast time.Duration `json:"offset_at_least_ns"`
	// AtMost takes the quickest frames to have needed no time at all.
	AtMost time.Duration `json:"offset_at_most_ns"`
}

// timings gathers what frames between correct nodes show of delays and clocks.
type timings struct {
	sendDelay time.Duration
	share     float64
	clocks    map[string]Clock
}

func (t *timings) add(e *record.Event) {
	t.share = max(t.share, e.Timing.Share)
	t.reading(e.Peer, e.Timing.Entry)
	t.reading(e.Node, e.Timing.Transit)
}

// reading takes the least time from one clock's reading to a later one of another.
func (t *timings) reading(node string, least time.Duration) {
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
	if d.SendDelay, d.Hops = scaled(t.sendDelay, margin), t.share*margin; topo != nil {
		d.SwitchDelay, d.CrossLinkDelay = scaled(topo.Network.SwitchDelay, d.Hops),
			scaled(topo.Network.CrossLinkDelay, d.Hops)
	}
	return d, clocks
}
