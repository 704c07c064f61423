// Package netcalc bounds the delay and the backlog of every output port of a
// plan by network calculus, and from those the delay of every flow and channel.
package netcalc

import (
	"fmt"
	"math"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Method is a way to bound a port's delay.
type Method int

// The methods.
const (
	// Shaped is TFA with line shaping: frames that share a cable arrive one after
	// another. None of its bounds is above TFA's.
	Shaped Method = iota
	// TFA is plain total flow analysis: all bursts may reach a port at once.
	TFA
)

// Options tunes Analyze. The zero value suits most uses.
type Options struct {
	Method Method
	// FIFO ignores the flows' priorities, as xtplan's own switch does.
	FIFO bool
	// Babble assumes that every channel carries all that its entry policer admits,
	// instead of what a correct sender sends.
	Babble bool
	// BabbleServices assumes the same, but only for the channels of managers and jobs.
	BabbleServices bool
}

// Unbounded is the delay that has no bound, or for which none was found. It is
// later than every deadline.
const Unbounded = time.Duration(math.MaxInt64)

// Result holds the bounds that Analyze proves. Its lists are in the order of the plan.
type Result struct {
	Flows    []Flow
	Channels []Channel
	Rounds   []Round // always by Shaped, so that a coarser method does not make a timeline fail
	Hops     []Hop   // only those that carry traffic
}

// Flow is the delay bound of a flow to one of its destinations, on the worst plane.
type Flow struct {
	Name, From, To string
	Priority       topology.Priority
	// Bound runs from a frame's release at its source until all of it has arrived.
	Bound    time.Duration
	Deadline time.Duration // 0 for none
	// MayDrop says that the source's queue can make the frames burstier than their
	// entry policer admits. Bound holds for the frames that pass.
	MayDrop bool
}

// Late reports whether the flow has a deadline, and a bound beyond it.
func (f *Flow) Late() bool { return f.Deadline > 0 && f.Bound > f.Deadline }

// Channel is the delay bound of a task's frames from one node to another. Bound is
// measured as for a flow, until the last copy arrives on the worst plane.
type Channel struct {
	Task     string
	Kind     plan.Kind
	From, To string
	Bound    time.Duration
}

// Round compares the delay bounds of a round's frames with what its windows allow. For a
// service's ordered pipes, Task is the service and Name is "agreement".
type Round struct {
	Task, Name string
	// Send ends as the last frame enters its first switch, and Transit starts there.
	Send, SendAllowed       time.Duration
	Transit, TransitAllowed time.Duration

	ofService bool // Task names a service
}

// Holds reports whether the round's frames are proved to stay within its windows.
func (r *Round) Holds() bool { return r.Send <= r.SendAllowed && r.Transit <= r.TransitAllowed }

// Hop is an output port of a node or a switch, with its cable.
type Hop struct {
	From, To string
	Rate     int64   // bit/s
	Percent  float64 // the long-run load, as a share of Rate
	// Bound runs from entering From, or being released there, to entering To.
	// It holds for either priority.
	Bound time.Duration
	// Backlog is the most bytes that the port holds, with 20 of preamble and gap
	// for each frame. It is -1 if there is no bound.
	Backlog int64
	// Allowed is what the topology claims for Bound, by the key named in Key.
	Allowed time.Duration
	Key     string
	Tasks   bool // some task's frames take this hop
	// Diverged says that the hop lies on a cycle of ports that delay each other,
	// for which no fixed point was found.
	Diverged bool
}

// Holds reports whether the topology's delay is proved for this hop.
func (h *Hop) Holds() bool { return h.Bound <= h.Allowed }

// Analyze bounds the delays of a well-formed plan. It fails only on tables that loop
// or do not deliver. Unbounded delays and missed deadlines are reported in the result.
func Analyze(p *plan.Plan, opts Options) (*Result, error) {
	if opts.Method != Shaped && opts.Method != TFA {
		return nil, fmt.Errorf("there is no method %d; use Shaped or TFA", opts.Method)
	}
	n, err := buildNetwork(p, opts)
	if err != nil {
		return nil, err
	}
	groups := n.components()
	n.solve(groups, TFA)
	if opts.Method == Shaped {
		n.solve(groups, Shaped)
	}
	r := n.result(p, opts.Method)
	if opts.Method == TFA && len(r.Rounds) > 0 {
		n.solve(groups, Shaped)
		r.Rounds = n.result(p, Shaped).Rounds
	}
	return r, nil
}
