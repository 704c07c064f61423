package record

import (
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Flow is the traffic of other equipment, as the nodes that emulate that equipment send it.
type Flow struct {
	Name       string        `json:"name"`
	From       string        `json:"from"`
	To         []string      `json:"to"`
	BAG        time.Duration `json:"bag_ns"`
	PlannedBAG time.Duration `json:"planned_bag_ns"`
	// Bounds holds the delay bound to each node of To, for FIFO switches, or 0 if there is none.
	Bounds []time.Duration `json:"bounds_ns"`
}

// Tally holds the running totals of one end of a flow, since its node started.
type Tally struct {
	Flow   int   `json:"flow"`   // index into the run's flows
	Frames int64 `json:"frames"` // sent, or received on at least one plane
	// Due is the highest frame number so far, plus 1: the number of frames that should have arrived.
	Due int64 `json:"due"`
	// Since is when the node resumed, or 0.
	Since time.Duration `json:"since_ns,omitempty"`
	// Min, Max and Sum cover the latency of each frame's first copy. Only a destination sets them.
	Min time.Duration `json:"min_ns,omitempty"`
	Max time.Duration `json:"max_ns,omitempty"`
	Sum time.Duration `json:"sum_ns,omitempty"`
	// Median is within 2% of their median. It is set only if the topology has the key queueing, or
	// in a line-rate lab, so that other records keep their format.
	Median time.Duration `json:"median_ns,omitempty"`
	// Final says that the flow has ended.
	Final bool `json:"final,omitempty"`
}

// drainTime is how long destinations wait for a flow's last frames, in addition to the delay bound.
const drainTime = 50 * time.Millisecond

// FirstTickStart returns when the first cycle of the shortest period starts. The flows start at the same time.
func (r *Run) FirstTickStart() time.Duration {
	tick := r.Tick()
	return time.Duration(periodsRoundedUp(r.Start, tick)) * tick
}

// FlowEnd returns when a flow's source stops sending, and when its destinations stop
// waiting. Both may be Forever.
func (r *Run) FlowEnd(flow int) (source, destinations time.Duration) {
	if r.Cycles == 0 {
		return Forever, Forever
	}
	source = r.FirstTickStart() + time.Duration(r.Cycles)*r.Tick()
	destinations = source + drainTime
	for _, bound := range r.Flows[flow].Bounds {
		destinations = max(destinations, source+drainTime+bound)
	}
	return source, destinations
}

// AddFlows adds the plan's flows to the run, and multiplies each BAG by bagFactor.
// The delay bounds are keyed by the flow's name and its destination.
func (r *Run) AddFlows(p *plan.Plan, bagFactor int, bounds map[[2]string]time.Duration) {
	for _, f := range p.Topology.Flows {
		flow := Flow{Name: f.Name, From: f.From, To: f.To, BAG: f.BAG * time.Duration(bagFactor), PlannedBAG: f.BAG}
		for _, to := range f.To {
			flow.Bounds = append(flow.Bounds, bounds[[2]string{f.Name, to}])
		}
		r.Flows = append(r.Flows, flow)
	}
}
