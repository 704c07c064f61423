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

// Senders says what the senders are taken to send.
type Senders int

// The assumptions about senders. One that babbles sends all that its entry rules admit.
const (
	AllCorrect Senders = iota
	// ServicesBabble is AllCorrect, except for the channels of managers and jobs.
	ServicesBabble
	// ToleratedFaults is ServicesBabble, and f more babblers in each role: among each task's
	// sensors, among its replicas, and among the sources of flows.
	ToleratedFaults
	AllBabble
)

// Options tunes Analyze. The zero value suits most uses.
type Options struct {
	Method  Method
	Senders Senders
	// FIFO ignores priorities, whatever the topology's queueing is.
	FIFO bool
	// OnlyProve saves time: if the rounds hold even when all of them collide, their
	// bounds are not tightened by the tasks' offsets.
	OnlyProve bool
	// AssumeWindows takes every round to end within its window, so that one which overruns does not
	// raise the others' bounds. They are then estimates, and proved only if all the rounds hold.
	AssumeWindows bool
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
	// Bottleneck is set if the flow is late or has no bound.
	Bottleneck *Bottleneck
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
	// SendBottleneck and TransitBottleneck are set if that bound exceeds its allowance.
	SendBottleneck, TransitBottleneck *Bottleneck
	// Index is the round's place among its task's rounds, or -1 if Task names a service.
	Index int
}

// Holds reports whether the round's frames are proved to stay within its windows.
func (r *Round) Holds() bool { return r.Send <= r.SendAllowed && r.Transit <= r.TransitAllowed }

// Hop is an output port of a node or a switch, with its cable.
type Hop struct {
	From, To string
	Rate     int64   // bit/s
	Percent  float64 // the long-run load, as a share of Rate
	// Bound runs from entering From, or being released there, to entering To.
	// It holds for every priority.
	Bound time.Duration
	// Backlog is the most bytes that the port holds, with 20 of preamble and gap
	// for each frame. It is -1 if there is no bound.
	Backlog int64
	// BacklogFrames is the most frames that the port holds, or -1 if there is no bound.
	BacklogFrames int64
	// Buffer is the size of a switch's buffer in bytes, and 0 at a node.
	Buffer int64
	// Bottleneck is set if the buffer may overflow.
	Bottleneck *Bottleneck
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

// MayOverflow reports whether the hop has a buffer that is not proved to hold its backlog.
func (h *Hop) MayOverflow() bool { return h.Buffer > 0 && (h.Backlog < 0 || h.Backlog > h.Buffer) }

// Analyze bounds the delays of a well-formed plan. It fails only on tables that loop
// or do not deliver. Unbounded delays and missed deadlines are reported in the result.
func Analyze(p *plan.Plan, opts Options) (*Result, error) {
	n, groups, err := solved(p, opts)
	if err != nil {
		return nil, err
	}
	r := &Result{Flows: n.flowBounds(p), Channels: n.channelBounds(), Hops: n.hopBounds(opts.Method)}
	if len(p.Tasks)+len(p.Services) == 0 {
		return r, nil
	}
	if opts.Method == TFA {
		n.solve(groups, Shaped)
	}
	r.Rounds = append(n.taskRounds(p, opts), n.serviceRounds(p)...)
	return r, nil
}

// solved returns the plan's network with the delay bound of every queue.
func solved(p *plan.Plan, opts Options) (*network, []component, error) {
	if opts.Method != Shaped && opts.Method != TFA {
		return nil, nil, fmt.Errorf("there is no method %d; use Shaped or TFA", opts.Method)
	}
	n, err := buildNetwork(p, opts)
	if err != nil {
		return nil, nil, err
	}
	groups := n.components()
	if opts.Method == TFA || n.visits <= manyVisits { // TFA keeps rounding from making Shaped the worse one
		n.solve(groups, TFA)
	}
	if opts.Method == Shaped {
		n.solve(groups, Shaped)
	}
	return n, groups, nil
}
