package node

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// tallyInterval is how often each end of a flow records its running totals.
const tallyInterval = 500 * time.Millisecond

// flowEnd emulates the equipment at the source or at one destination of a flow.
type flowEnd struct {
	node     *Node
	tally    record.Tally
	due      time.Duration // the time of the next step
	end      time.Duration // when this end stops sending or receiving
	recordAt time.Duration // when the tally is next recorded

	// Only a source uses these fields.
	channels  []*plan.Channel
	bag       time.Duration
	frameSize int
	sequence  uint8

	// Only a destination uses this bitmap. Bit i is set if frame tally.Due-1-i has arrived.
	received uint64
	// latencies is nil unless the destination records a median.
	latencies *latencyHistogram
}

// joinFlow makes the node an end of the flow, if it is the flow's source or a destination.
func (n *Node) joinFlow(index int) {
	flow := &n.Run.Flows[index]
	isSource := flow.From == n.Name
	if !isSource && !slices.Contains(flow.To, n.Name) {
		return
	}
	start := max(n.Run.FirstTickStart(), n.Resume)
	f := &flowEnd{
		node:     n,
		tally:    record.Tally{Flow: index, Since: n.Resume},
		due:      start,
		recordAt: start + tallyInterval,
	}
	sourceEnd, destinationEnd := n.Run.FlowEnd(index)
	f.end = destinationEnd
	if isSource {
		f.end = sourceEnd
		f.bag = flow.BAG
		f.frameSize = n.Plan.Topology.Flows[index].MaxFrame
		// A restarted source continues after the highest frame number that it can have sent before.
		f.tally.Due = int64((min(start, sourceEnd) - n.Run.FirstTickStart() + f.bag - 1) / f.bag)
	} else if n.Run.LineRate || n.Plan.Topology.Network.Queueing != "" {
		f.latencies = new(latencyHistogram)
	}
	for i := range n.Plan.Channels {
		switch c := &n.Plan.Channels[i]; {
		case c.Flow != flow.Name:
		case isSource:
			f.channels = append(f.channels, c)
		default:
			n.flowsByVL[c.ArrivesAs()] = f
		}
	}
	n.flows = append(n.flows, f)
}

func (f *flowEnd) step() {
	now := f.due
	f.tally.Final = now >= f.end
	switch {
	case f.tally.Final:
		f.due = Never
	case f.channels != nil:
		// The BAG counts from the actual send, so the frame after a late one is never too early.
		f.due = min(max(now, f.send())+f.bag, f.end)
	default:
		f.due = min(now+tallyInterval, f.end)
	}
	if f.tally.Final || now >= f.recordAt {
		f.recordAt = now + tallyInterval
		if f.latencies != nil && f.tally.Frames > 0 {
			f.tally.Median = f.latencies.median(f.tally.Min, f.tally.Max)
		}
		f.node.record(record.NewTallied(f.tally))
	}
}

func (f *flowEnd) send() (at time.Duration) {
	n := f.node
	at = n.Host.Now()
	for _, c := range f.channels {
		h := afdx.Header{VL: c.VL, Node: n.sender.number, Plane: afdx.PlaneIndex(c.Plane), Sequence: f.sequence}
		n.Host.Send(h.Plane, fragment.EncodeFlow(n.sender.frame[:], h, f.frameSize, at, f.tally.Due))
	}
	f.sequence = afdx.NextSequence(f.sequence)
	f.tally.Frames++
	f.tally.Due++
	return at
}

// receive counts the first copy of each frame. A frame that arrives 64 or more
// frames behind the newest one counts as lost.
func (f *flowEnd) receive(frame []byte, at time.Duration) {
	sent, number, ok := fragment.DecodeFlow(frame)
	t := &f.tally
	if !ok || number == record.Forever {
		return
	}
	if number >= t.Due {
		f.received <<= uint64(number + 1 - t.Due)
		t.Due = number + 1
	}
	bit := uint64(1) << uint64(t.Due-1-number)
	if bit == 0 || f.received&bit != 0 {
		return
	}
	f.received |= bit
	latency := at - sent
	t.Frames++
	if t.Frames == 1 {
		t.Min, t.Max = latency, latency
	}
	t.Min = min(t.Min, latency)
	t.Max = max(t.Max, latency)
	t.Sum += latency
	if f.latencies != nil {
		f.latencies.add(latency)
	}
}
