package verify

import (
	"cmp"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// messageLoad is the latency and the cable load that the tables give one kind of a task's messages.
type messageLoad struct {
	latency time.Duration // of the slowest channel
	// framesOut and framesIn count the frames that one fragment from every sender
	// puts on the busiest cable from a node, and on the busiest cable to a node.
	framesOut, framesIn int
	// sendRate and receiveRate are the bit/s of the slowest cable from and to a node,
	// if that is less than the network's rate, and otherwise 0.
	sendRate, receiveRate int64
}

// Edited tables can double a frame at every hop. These limits keep sums within 63 bits.
const (
	maxCopies   = 1 << 30
	maxDuration = time.Duration(1 << 60)
)

func (v *verifier) messageLoads() map[traffic]messageLoad {
	type cableUse struct {
		traffic
		*cable
	}
	all := map[traffic]messageLoad{}
	framesOut := map[cableUse]int{}
	framesIn := map[cableUse]int{}
	slowRateByNode := map[string]int64{}
	for _, node := range v.plan.Topology.Nodes {
		if node.Rate < v.plan.Topology.Network.Rate {
			slowRateByNode[node.Name] = node.Rate
		}
	}
	for _, c := range v.routes {
		if c.entry == nil || c.Task == "" {
			continue
		}
		b := all[c.traffic()]
		first := cableUse{c.traffic(), c.entry.at.cables[c.entry.In]}
		framesOut[first]++
		b.latency = max(b.latency, c.latency)
		b.framesOut = max(b.framesOut, framesOut[first])
		b.sendRate = slower(b.sendRate, slowRateByNode[c.Source])
		for _, node := range c.Destinations {
			b.receiveRate = slower(b.receiveRate, slowRateByNode[node])
		}
		for r, n := range c.copies() {
			for _, out := range r.delivers {
				last := cableUse{c.traffic(), out}
				framesIn[last] = min(maxCopies, framesIn[last]+n)
				b.framesIn = max(b.framesIn, framesIn[last])
			}
		}
		all[c.traffic()] = b
	}
	return all
}

// slower returns the lower of two rates, and ignores a rate of 0.
func slower(a, b int64) int64 { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// copies counts how many copies of one frame of the channel match each rule.
func (c *route) copies() map[*rule]int {
	inDegree := make(map[*rule]int, len(c.rules))
	for _, r := range c.rules {
		for _, h := range r.next {
			inDegree[h.to]++
		}
	}
	copies := make(map[*rule]int, len(c.rules))
	copies[c.entry] = 1
	for ready := []*rule{c.entry}; len(ready) > 0; ready = ready[1:] {
		for _, h := range ready[0].next {
			copies[h.to] = min(maxCopies, copies[h.to]+copies[ready[0]])
			inDegree[h.to]--
			if inDegree[h.to] == 0 {
				ready = append(ready, h.to)
			}
		}
	}
	return copies
}

// multiply returns n times d, and saturates at maxDuration.
func multiply(n int, d time.Duration) time.Duration {
	if n > 0 && d > maxDuration/time.Duration(n) {
		return maxDuration
	}
	return time.Duration(max(n, 0)) * d
}

// frameSpread is the longest time from a round's first frame to its last. Fragments are
// fragment_gap apart, or further if the cable needs longer for the given number of frames.
func (c timelineChecker) frameSpread(r *plan.Round, frames int, rate int64) time.Duration {
	frameTime := c.wireTime(fragment.FrameSize(r.Bytes, 0), rate)
	pace := max(c.plan.Topology.Network.FragmentGap, multiply(frames, frameTime))
	return multiply(protospec.Frames(*r)-1, pace)
}

// wireTime returns a frame's transmission time. A rate of 0 means the network's rate.
func (c timelineChecker) wireTime(bytes int, rate int64) time.Duration {
	return afdx.WireTime(bytes, cmp.Or(rate, c.plan.Topology.Network.Rate))
}

// checkSending checks a round's send window. Busy is the time that the sender
// first spends on signing, or on sending another message.
func (c timelineChecker) checkSending(r *plan.Round, busy time.Duration) {
	network := &c.plan.Topology.Network
	b := c.messageLoads[traffic{c.task.Name, r.Kind}]
	toOtherPeers := multiply(b.framesOut-1, c.wireTime(fragment.FrameSize(r.Bytes, 0), b.sendRate))
	need := busy + network.SendDelay + toOtherPeers + c.frameSpread(r, b.framesOut, b.sendRate)
	if r.Send.To-r.Send.From < need {
		c.failTimeline("allows %s for sending in round %q, but the last frame may take %s to enter its switch",
			r.Send.To-r.Send.From, r.Name, need)
	}
}

// checkReceiving follows CrossTalk, section 4.4. The sender's clock and the entry
// switch's differ by one skew; that switch's and the receiver's by another.
// Without stamps, the receiver's clock is compared with the sender's.
func (c timelineChecker) checkReceiving(r *plan.Round) {
	skew := c.plan.Topology.Network.ClockSkew
	entered := r.Send
	if r.Accept != nil {
		if need := widen(r.Send, skew, 0); !covers(*r.Accept, need) {
			c.failTimeline("accepts stamps %s in round %q, but a correct sender's may lie %s", *r.Accept, r.Name, need)
		}
		entered = *r.Accept
	} else if r.Kind == plan.Agreement {
		c.failTimeline("has no window for stamps in round %q, so a late sensor could split the replicas", r.Name)
	}
	b := c.messageLoads[traffic{c.task.Name, r.Kind}]
	if r.Kind == plan.Output {
		b.latency += servicespec.GuardDelay(c.plan.Topology, c.spec)
	}
	// One slow sender does not delay the others, so senders count at the network's rate.
	backlog := max(0, c.frameSpread(r, b.framesIn, b.receiveRate)-c.frameSpread(r, b.framesOut, 0))
	if c.plan.Topology.Network.Timing == topology.Derived { // the proof of the timing covers the network
		b.latency, backlog = 0, 0
	}
	if need := widen(entered, skew, b.latency+backlog); !covers(r.Receive, need) {
		c.failTimeline("receives %s in round %q, but valid frames may arrive %s", r.Receive, r.Name, need)
	}
	if r.Receive.To-r.Receive.From > c.task.Period {
		c.failTimeline("receives %s in round %q, so that one cycle's window runs into the next", r.Receive, r.Name)
	}
}

// widen extends a span by the clock skew at both ends, and by the latency at its end.
func widen(s plan.Span, skew, latency time.Duration) plan.Span {
	return plan.Span{From: s.From - skew, To: s.To + skew + latency}
}

func covers(outer, inner plan.Span) bool { return outer.Holds(inner.From) && outer.Holds(inner.To) }
