package record

import (
	"time"
)

// Flow is other equipment's traffic, as nodes that stand in for it send it.
type Flow struct {
	Name       string        `json:"name"`
	From       string        `json:"from"`
	To         []string      `json:"to"`
	BAG        time.Duration `json:"bag_ns"`
	PlannedBAG time.Duration `json:"planned_bag_ns"`
	// Bounds has one for each of To, for FIFO switches; 0 where there is none.
	Bounds []time.Duration `json:"bounds_ns"`
}

// Tally is what one end of a flow has seen since it started.
type Tally struct {
	Flow   int   `json:"flow"`   // index into the run's flows
	Frames int64 `json:"frames"` // sent, or received on at least one plane
	// Due is one more than the highest number on a frame.
	Due int64 `json:"due"`
	// Since is when the node resumed, or 0.
	Since time.Duration `json:"since_ns,omitempty"`
	// Latencies are a destination's, of each frame's first copy.
	Min time.Duration `json:"min_ns,omitempty"`
	Max time.Duration `json:"max_ns,omitempty"`
	Sum time.Duration `json:"sum_ns,omitempty"`
	// Final says that the flow has ended.
	Final bool `json:"final,omitempty"`
}

// drainTime lets a flow's last frames arrive, on top of their bound.
const drainTime = 50 * time.Millisecond

// Zero is when the first cycle of the shortest period starts, and the flows with it.
func (r *Run) Zero() time.Duration {
	tick := r.Tick()
	return time.Duration(periods(r.Start, tick)) * tick
}

// FlowEnd is when a flow's source stops, and when its destinations stop
// waiting. Both may be Forever.
func (r *Run) FlowEnd(flow int) (source, destinations time.Duration) {
	if r.Cycles == 0 {
		return Forever, Forever
	}
	source = r.Zero() + time.Duration(r.Cycles)*r.Tick()
	destinations = source + drainTime
	for _, bound := range r.Flows[flow].Bounds {
		destinations = max(destinations, source+drainTime+bound)
	}
	return source, destinations
}
