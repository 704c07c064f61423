package fault

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/planner/plan"
)

// Post implements node.Outbox. It applies the active fault to a message of the wrapped node.
func (n *faultyNode) Post(m node.Message) {
	if n.earlyFault(m.Task, m.Cycle+1) != nil {
		n.postEarly(m)
	}
	if n.earlyFault(m.Task, m.Cycle) != nil {
		return // it was already sent in the previous cycle
	}
	if f := n.refillingFault(m); f != nil {
		f.countFrames(m)
		return
	}
	f := n.active(n.scheduledSend(m))
	if f == nil {
		n.outbox.Post(m)
		return
	}
	switch f.Kind {
	case Crash:
		f.countFrames(m)
	case Burst: // the frames are counted as they are held back
		n.outbox.Post(n.falsify(m, n.sharedOffset(m)))
	case Lie:
		f.countFrames(m)
		n.outbox.Post(n.falsify(m, n.sharedOffset(m)))
	case NaN:
		n.postNaN(f, m)
	case Equivocate:
		n.equivocate(f, m)
	case Late:
		f.countFrames(m)
		m.Delay = n.lateDelay(m)
		n.outbox.Post(m)
	default:
		n.outbox.Post(m)
	}
}

// refillingFault returns the flood after which a message is withheld, or nil. A bucket refills only as
// fast as a correct node sends. Without one period of silence it would stay empty, and drop a frame
// whenever the node's clock gains, long after the node counts as recovered.
func (n *faultyNode) refillingFault(m node.Message) *nodeFault {
	for i := range n.faults {
		f := &n.faults[i]
		if since := n.scheduledSend(m) - f.To; since >= 0 && since < n.Run.Tasks[m.Task].Period && Floods(f.Kind) {
			return f
		}
	}
	return nil
}

func (n *faultyNode) round(m node.Message) *plan.Round { return &n.Run.Tasks[m.Task].Rounds[m.Round] }

func (n *faultyNode) scheduledSend(m node.Message) time.Duration {
	return n.Run.CycleStart(m.Task, m.Cycle) + m.Scheduled(n.Run)
}

// countFrames adds the frames of a message to the number of frames that the fault has affected.
func (f *nodeFault) countFrames(m node.Message) {
	s := &f.specs[m.Task]
	*f.frames += int64(s.Copies * fragment.Fragments(s.SizeWithHashes(len(m.Data))) * len(m.Channels))
}

// largeOffset moves a value far away from the correct sensors' values. Its unit is 1/256 of the full scale.
const largeOffset = 48

// shiftValue changes the first byte, which is the most significant in the order of values,
// and the last byte, so that the first and the last fragment both differ.
func shiftValue(value []byte, offset int) {
	if len(value) == 0 {
		return
	}
	moved := min(max(int(value[0])+offset, 0), 255)
	if moved == int(value[0]) {
		moved -= offset
	}
	value[len(value)-1] += byte(offset)
	value[0] = byte(moved)
}

func (n *faultyNode) falsify(m node.Message, offset int) node.Message {
	n.scratch = append(n.scratch[:0], m.Data...)
	m.Data = n.scratch
	if n.round(m).Kind == plan.Peer {
		m.Data = n.falsifyForPeers(m, m.Data, offset)
	} else {
		shiftValue(m.Data, offset)
	}
	return m
}

// postNaN keeps the start of a sensor's value, by which values are usually ordered, and sets all its other bits.
// That makes NaNs of floating-point numbers of either size and byte order. Other messages are left as they are.
func (n *faultyNode) postNaN(f *nodeFault, m node.Message) {
	if m.Round == 0 {
		f.countFrames(m)
		n.scratch = append(n.scratch[:0], m.Data...)
		m.Data = n.scratch
		for i := bytesBeforeNaN(len(m.Data)); i < len(m.Data); i++ {
			m.Data[i] = 0xff
		}
	}
	n.outbox.Post(m)
}

// bytesBeforeNaN is the size of the longest floating-point number of which a value can hold two.
func bytesBeforeNaN(size int) int {
	switch {
	case size >= 16:
		return 8
	case size >= 8:
		return 4
	}
	return 0
}

// sharedOffset returns the same offset for all lying nodes in a cycle, so that they collude.
// The offset is positive or negative, and either large or small enough for the value to be selected.
func (n *faultyNode) sharedOffset(m node.Message) int {
	var shared rand.PCG
	shared.Seed(n.seed, uint64(m.Cycle)<<16|uint64(m.Task))
	offsets := [...]int{largeOffset, -largeOffset, largeOffset, -largeOffset, 1, -1}
	return offsets[shared.Uint64()%uint64(len(offsets))]
}

// equivocate decides separately for each plane, or for each peer on unicast channels, whether to
// send a high value, a low value, both, the correct value or nothing. A message to a peer may also
// be delayed so that it may or may not arrive within its window.
func (n *faultyNode) equivocate(f *nodeFault, m node.Message) {
	r, groupSize := n.round(m), 1
	if r.Kind == plan.Peer && !n.specs[m.Task].Properties().MulticastsToPeers() {
		groupSize = n.Plan.Topology.Network.Planes // the channels to one peer are consecutive
	}
	for m.Channels = range slices.Chunk(m.Channels, groupSize) {
		offset := largeOffset * (1 - 2*n.rng.IntN(2))
		choice := n.rng.IntN(6)
		m.Delay = 0
		if r.Kind == plan.Peer && n.rng.IntN(4) == 0 {
			m.Delay = n.randomBetween(r.Send.To, r.Receive.To) - r.Send.From
		}
		if choice > 0 || m.Delay > 0 {
			f.countFrames(m)
		}
		switch choice {
		case 0: // the correct value
			n.outbox.Post(m)
		case 1: // nothing
		case 2: // both false values
			f.countFrames(m)
			n.outbox.Post(n.falsify(m, -offset))
			fallthrough
		default:
			n.outbox.Post(n.falsify(m, offset))
		}
	}
}

// sweepSteps is how many cycles a sweep takes from one end to the other.
const sweepSteps = 16

func sweep(step int64, from, to time.Duration) time.Duration {
	return from + (to-from)*time.Duration(step%(sweepSteps+1))/sweepSteps
}

// lateDelay returns the delay of a late message. In even cycles it sweeps across the end of the
// acceptance window, and sometimes hits that end exactly. In odd cycles, and in rounds without
// an acceptance window, it sweeps the arrival across the end of the receive window.
func (n *faultyNode) lateDelay(m node.Message) time.Duration {
	r, skew := n.round(m), n.Plan.Topology.Network.ClockSkew
	if r.Accept == nil || m.Cycle%2 == 1 {
		return sweep(m.Cycle/2, r.Send.To, r.Receive.To+skew) - m.Scheduled(n.Run)
	}
	if n.rng.IntN(4) == 0 {
		onCable := n.wireTime(fragment.FrameSize(r.Bytes, 0)) // a frame is stamped when its last bit arrives
		return max(1, r.Accept.To-r.Send.From-onCable+n.randomBetween(0, 1))
	}
	return max(1, sweep(m.Cycle/2, r.Send.From, r.Accept.To+2*skew)-r.Send.From)
}

// earlyFault returns the fault that makes the node send a cycle's messages early, or nil.
func (n *faultyNode) earlyFault(task int, cycle int64) (found *nodeFault) {
	if cycle == 0 || cycle >= n.Run.CycleCount(task) {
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

// postEarly sends the next cycle's message at a time that sweeps across the start of its window.
// The next value does not exist yet, so the current one is sent again.
func (n *faultyNode) postEarly(m node.Message) {
	m.Cycle++
	n.earlyFault(m.Task, m.Cycle).countFrames(m)
	r, net := n.round(m), &n.Plan.Topology.Network
	m.Delay = sweep(m.Cycle, r.Receive.From-net.ClockSkew-net.SendDelay, r.Send.From-1) - m.Scheduled(n.Run)
	n.outbox.Post(m)
}
