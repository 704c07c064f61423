package checker

import (
	"cmp"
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
	// Node is a switch if it is that clock which was found to be wrong.
	Node string `json:"node"`
	// Or is set if the records cannot tell whether Node's clock was wrong. It says what else may be at fault.
	Or string `json:"or,omitempty"`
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
	widest          time.Duration    // the greatest upper bound on any offset
	clocks          map[string]Clock // by node; without the samples that exceed clock_skew
	// unexplained holds those samples by their two clocks, and stampInDoubt marks the frames' senders.
	// They stand in for the readings of single frames, which older records lack.
	unexplained  map[clockPair]time.Duration
	stampInDoubt map[string]bool
}

func newTimings() timings {
	return timings{
		clocks: map[string]Clock{}, unexplained: map[clockPair]time.Duration{}, stampInDoubt: map[string]bool{},
	}
}

// addTimed takes the reading of one frame, or a batch of frames.
func (t *taskChecker) addTimed(e *record.Event) {
	switch {
	case t.faults.ever(e.Peer):
	case e.Plane != "":
		if t.comparesClocks() && e.Cycle >= t.next {
			c := t.cycle(e.Cycle)
			c.readings = append(c.readings, *e)
		}
	case !t.faults.during(e.Node, t.batchStart(e), t.start(e.Cycle+1)):
		t.timings.maxTransitRatio = max(t.timings.maxTransitRatio, e.Timing.Share)
		if !t.sendsEarly(e.Round) { // Entry times say nothing about a clock unless the sends had a fixed time.
			t.addClockSample(e.Peer, e.Peer, e.Timing.Entry)
		}
		t.addClockSample(e.Node, e.Peer, e.Timing.Transit)
	}
}

// addClockSample updates a node's bounds. Least is the minimum difference between a reading of one
// clock and a later reading of the other, which are the node's and that of the sender's switch.
func (s *shared) addClockSample(node, sender string, least time.Duration) {
	t := &s.timings
	t.widest = max(t.widest, least.Abs())
	if s.comparesClocks() && least < -s.clockSkew() {
		pair := clockPair{node, "a switch at " + s.entryPositions(sender)}
		t.unexplained[pair] = max(t.unexplained[pair], -least)
		t.stampInDoubt[sender] = true
		return
	}
	c := t.clocks[node]
	t.clocks[node] = Clock{Node: node, AtLeast: max(c.AtLeast, -least), AtMost: max(c.AtMost, least.Abs())}
}

// results merges the nodes' bounds with the clocks that were beyond clock_skew.
func (t *timings) results(topo *topology.Topology, skewed map[clockPair]time.Duration) (d Delays, clocks []Clock) {
	const margin = 1.1
	scaled := func(t time.Duration, by float64) time.Duration {
		return units.RoundUp(time.Duration(float64(t) * by))
	}
	clocks = []Clock{}
	widest := t.widest
	for row, by := range skewed {
		clocks = append(clocks, Clock{Node: row.first, Or: row.second, AtLeast: by, AtMost: max(by, t.widest)})
		widest = max(widest, by)
	}
	for node, c := range t.clocks {
		if _, wrong := skewed[clockPair{first: node}]; !wrong {
			clocks = append(clocks, c)
		}
	}
	slices.SortFunc(clocks, func(a, b Clock) int {
		return cmp.Or(cmp.Compare(b.AtLeast, a.AtLeast), cmp.Compare(b.AtMost, a.AtMost), cmp.Compare(a.Node, b.Node),
			cmp.Compare(a.Or, b.Or))
	})
	d.ClockSkew = scaled(widest, margin)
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
