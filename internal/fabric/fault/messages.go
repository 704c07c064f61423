package fault

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/planner/plan"
)

// Post tampers with what the correct node inside would send.
func (n *faultyNode) Post(m node.Message) {
	if n.sendsEarly(m.Task, m.Cycle+1) != nil {
		n.postEarly(m)
	}
	if n.sendsEarly(m.Task, m.Cycle) != nil {
		return // it went out with the cycle before
	}
	f := n.active(n.scheduled(m))
	if f == nil {
		n.outbox.Post(m)
		return
	}
	switch f.Kind {
	case Crash:
		f.touch(m)
	case Lie:
		f.touch(m)
		n.outbox.Post(n.falsify(m, n.agreedLie(m)))
	case Equivocate:
		n.equivocate(f, m)
	case Late:
		f.touch(m)
		m.Delay = n.lateBy(m)
		n.outbox.Post(m)
	default:
		n.outbox.Post(m)
	}
}

func (n *faultyNode) round(m node.Message) *plan.Round { return &n.Run.Tasks[m.Task].Rounds[m.Round] }

func (n *faultyNode) scheduled(m node.Message) time.Duration {
	return n.Run.CycleStart(m.Task, m.Cycle) + n.round(m).Send.From
}

func (f *nodeFault) touch(m node.Message) {
	s := &f.shapes[m.Task]
	*f.frames += int64(s.Copies * fragment.Fragments(s.Sealed(len(m.Data))) * len(m.Channels))
}

// farOff moves a value well clear of the correct sensors', in 256ths of the scale.
const farOff = 48

// shift changes the first byte, which weighs most in the order of values, and
// the last, so that the first and last fragments both differ.
func shift(value []byte, by int) {
	if len(value) == 0 {
		return
	}
	moved := min(max(int(value[0])+by, 0), 255)
	if moved == int(value[0]) {
		moved -= by
	}
	value[len(value)-1] += byte(by)
	value[0] = byte(moved)
}

func (n *faultyNode) falsify(m node.Message, by int) node.Message {
	n.scratch = append(n.scratch[:0], m.Data...)
	if m.Data = n.scratch; n.round(m).Kind == plan.Peer {
		m.Data = n.falsifyForPeers(m, m.Data, by)
	} else {
		shift(m.Data, by)
	}
	return m
}

// agreedLie is the same for all liars in a cycle, so that they back each other
// up. It falls on either side of the truth, far off or close enough to be selected.
func (n *faultyNode) agreedLie(m node.Message) int {
	var shared rand.PCG
	shared.Seed(n.seed, uint64(m.Cycle)<<16|uint64(m.Task))
	lies := [...]int{farOff, -farOff, farOff, -farOff, 1, -1}
	return lies[shared.Uint64()%uint64(len(lies))]
}

// equivocate chooses for each plane apart, or over unicasts for each peer: a
// high value, a low one, both, the truth, or silence. To a peer it may also send
// at the last moment, when the frame may or may not make its window.
func (n *faultyNode) equivocate(f *nodeFault, m node.Message) {
	r, share := n.round(m), 1
	if r.Kind == plan.Peer && !protospec.Benign(n.shapes[m.Task].Protocol) {
		share = n.Plan.Topology.Network.Planes // a peer's channels lie side by side
	}
	for m.Channels = range slices.Chunk(m.Channels, share) {
		by, choice := farOff*(1-2*n.rng.IntN(2)), n.rng.IntN(6)
		if m.Delay = 0; r.Kind == plan.Peer && n.rng.IntN(4) == 0 {
			m.Delay = n.between(r.Send.To, r.Receive.To) - r.Send.From
		}
		if choice > 0 || m.Delay > 0 {
			f.touch(m)
		}
		switch choice {
		case 0:
			n.outbox.Post(m)
		case 1:
		case 2:
			f.touch(m)
			n.outbox.Post(n.falsify(m, -by))
			fallthrough
		default:
			n.outbox.Post(n.falsify(m, by))
		}
	}
}

// sweepSteps is how many cycles a sweep takes from one end to the other.
const sweepSteps = 16

func sweep(step int64, from, to time.Duration) time.Duration {
	return from + (to-from)*time.Duration(step%(sweepSteps+1))/sweepSteps
}

// lateBy sweeps, in turn, across the end of the acceptance window and across
// the times from which a frame may arrive either side of the receive window's end.
// Now and then it aims at the very edge.
func (n *faultyNode) lateBy(m node.Message) time.Duration {
	r, skew := n.round(m), n.Plan.Topology.Network.ClockSkew
	if r.Accept == nil || m.Cycle%2 == 1 {
		return sweep(m.Cycle/2, r.Send.To, r.Receive.To+skew) - r.Send.From
	}
	if n.rng.IntN(4) == 0 {
		return r.Accept.To - r.Send.From + n.between(0, 1)
	}
	return max(1, sweep(m.Cycle/2, r.Send.From, r.Accept.To+2*skew)-r.Send.From)
}

// sendsEarly finds the fault, if any, that has a cycle's messages sent early.
func (n *faultyNode) sendsEarly(task int, cycle int64) (found *nodeFault) {
	if cycle == 0 || cycle >= n.Run.Count(task) {
		return nil
	}
	for i := range n.faults {
		if f := &n.faults[i]; f.Active(n.Run.CycleStart(task, cycle)) {
			if f.Kind == Crash {
				return nil
			}
			if f.Kind == Early {
				found = f
			}
		}
	}
	return found
}

// postEarly sweeps across the start of the next cycle's window. The next value
// does not exist yet, so it sends this one again.
func (n *faultyNode) postEarly(m node.Message) {
	m.Cycle++
	n.sendsEarly(m.Task, m.Cycle).touch(m)
	r, net := n.round(m), &n.Plan.Topology.Network
	m.Delay = sweep(m.Cycle, r.Receive.From-net.ClockSkew-net.SendDelay, r.Send.From-1) - r.Send.From
	n.outbox.Post(m)
}
