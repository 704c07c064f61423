package verify

import (
	"cmp"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// burden is what the tables make of one kind of a task's messages.
type burden struct {
	latency time.Duration // of the slowest channel
	// leaving and arriving count the frames that one fragment from every sender
	// puts on the busiest cable from a node, and on the busiest to one.
	leaving, arriving int
	// sending and receiving are the bit/s of the slowest such cables, where
	// that is less than the network's rate, and otherwise 0.
	sending, receiving int64
}

// Edited tables can double a frame at every hop. These keep sums within 63 bits.
const (
	mostCopies = 1 << 30
	forever    = time.Duration(1 << 60)
)

func (v *verifier) burdens() map[traffic]burden {
	type use struct {
		traffic
		*cable
	}
	all := map[traffic]burden{}
	leaving := map[use]int{}
	arriving := map[use]int{}
	slow := map[string]int64{}
	for _, node := range v.plan.Topology.Nodes {
		if node.Rate < v.plan.Topology.Network.Rate {
			slow[node.Name] = node.Rate
		}
	}
	for _, c := range v.routes {
		if c.entry == nil || c.Task == "" {
			continue
		}
		b := all[c.traffic()]
		first := use{c.traffic(), c.entry.at.cables[c.entry.In]}
		leaving[first]++
		b.latency = max(b.latency, c.latency)
		b.leaving = max(b.leaving, leaving[first])
		b.sending = slower(b.sending, slow[c.Source])
		for _, node := range c.Destinations {
			b.receiving = slower(b.receiving, slow[node])
		}
		for r, n := range c.copies() {
			for _, out := range r.delivers {
				last := use{c.traffic(), out}
				arriving[last] = min(mostCopies, arriving[last]+n)
				b.arriving = max(b.arriving, arriving[last])
			}
		}
		all[c.traffic()] = b
	}
	return all
}

// slower takes a rate of 0 for none.
func slower(a, b int64) int64 { return min(cmp.Or(a, b), cmp.Or(b, a)) }

// copies counts how often each rule meets one frame of the channel.
func (c *route) copies() map[*rule]int {
	inflow := make(map[*rule]int, len(c.rules))
	for _, r := range c.rules {
		for _, h := range r.next {
			inflow[h.to]++
		}
	}
	copies := make(map[*rule]int, len(c.rules))
	copies[c.entry] = 1
	for ready := []*rule{c.entry}; len(ready) > 0; ready = ready[1:] {
		for _, h := range ready[0].next {
			copies[h.to] = min(mostCopies, copies[h.to]+copies[ready[0]])
			if inflow[h.to]--; inflow[h.to] == 0 {
				ready = append(ready, h.to)
			}
		}
	}
	return copies
}

func repeat(n int, d time.Duration) time.Duration {
	if n > 0 && d > forever/time.Duration(n) {
		return forever
	}
	return time.Duration(max(n, 0)) * d
}

// drain is how long after a round's first frame its last can be, on a cable that
// carries that many frames for each fragment.
func (c cycle) drain(r *plan.Round, frames int, rate int64) time.Duration {
	pace := max(c.plan.Topology.Network.FragmentGap, repeat(frames, c.wireTime(fragment.FrameSize(r.Bytes, 0), rate)))
	return repeat(protospec.Frames(*r)-1, pace)
}

// wireTime takes a rate of 0 for the network's.
func (c cycle) wireTime(bytes int, rate int64) time.Duration {
	return afdx.WireTime(bytes, cmp.Or(rate, c.plan.Topology.Network.Rate))
}

// checkSending takes busy for what a sender has to do first: sign, or send another message.
func (c cycle) checkSending(r *plan.Round, busy time.Duration) {
	network := &c.plan.Topology.Network
	b := c.burdens[traffic{c.task.Name, r.Kind}]
	toOtherPeers := repeat(b.leaving-1, c.wireTime(fragment.FrameSize(r.Bytes, 0), b.sending))
	need := busy + network.SendDelay + toOtherPeers + c.drain(r, b.leaving, b.sending)
	if r.Send.To-r.Send.From < need {
		c.flaw("allows %s for sending in round %q, but the last frame may take %s to enter its switch",
			r.Send.To-r.Send.From, r.Name, need)
	}
}

// checkReceiving follows CrossTalk, section 4.4. The sender's clock and the entry
// switch's differ by one skew; that switch's and the receiver's by another.
// Without stamps, the receiver's clock is held against the sender's.
func (c cycle) checkReceiving(r *plan.Round) {
	skew := c.plan.Topology.Network.ClockSkew
	entered := r.Send
	if r.Accept != nil {
		if need := widen(r.Send, skew, 0); !covers(*r.Accept, need) {
			c.flaw("accepts stamps %s in round %q, but a correct sender's may lie %s", *r.Accept, r.Name, need)
		}
		entered = *r.Accept
	} else if r.Kind == plan.Agreement {
		c.flaw("has no window for stamps in round %q, so a late sensor could split the replicas", r.Name)
	}
	b := c.burdens[traffic{c.task.Name, r.Kind}]
	if r.Kind == plan.Output {
		b.latency += servicespec.Relay(c.plan.Topology, c.spec)
	}
	// One slow sender does not hold the others back.
	backlog := max(0, c.drain(r, b.arriving, b.receiving)-c.drain(r, b.leaving, 0))
	if need := widen(entered, skew, b.latency+backlog); !covers(r.Receive, need) {
		c.flaw("receives %s in round %q, but frames that count may arrive %s", r.Receive, r.Name, need)
	}
	if r.Receive.To-r.Receive.From > c.task.Period {
		c.flaw("receives %s in round %q, so that one cycle's window runs into the next", r.Receive, r.Name)
	}
}

func widen(s plan.Span, skew, latency time.Duration) plan.Span {
	return plan.Span{From: s.From - skew, To: s.To + skew + latency}
}

func covers(outer, inner plan.Span) bool { return outer.Holds(inner.From) && outer.Holds(inner.To) }
