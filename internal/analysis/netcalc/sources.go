package netcalc

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// bucket is a token bucket: in any time t the traffic is at most burst + rate × t,
// in frames no longer than frame.
type bucket struct{ burst, rate, frame float64 }

// sender names a flow, a service's pipes of one name, or one kind of a task's messages.
type sender struct {
	name string
	kind plan.Kind
}

func senderOf(c *plan.Channel) sender { return sender{c.Task + c.Flow + c.Pipe, c.Kind} }

// source is what a correct sender releases on each of its channels.
type source struct {
	bucket
	class int
}

func sources(p *plan.Plan, fifo bool) map[sender]source {
	all := map[sender]source{}
	for _, f := range p.Topology.Flows {
		frame := wireBits(f.MaxFrame)
		rate := frame / float64(f.BAG)
		s := source{bucket{frame + rate*float64(f.Jitter), rate, frame}, low}
		if f.Priority == topology.High && !fifo {
			s.class = high
		}
		all[sender{f.Name, plan.Flow}] = s
	}
	net := &p.Topology.Network
	for label, l := range servicespec.ByLabel(servicespec.Services(p.Topology)) {
		frame := wireBits(fragment.FrameSize(l.Bytes, 0) + afdx.Checksum)
		rate := frame * float64(l.Frames) / float64(l.Period)
		all[sender{label, plan.Kind(l.Delivery)}] = source{
			bucket{frame + rate*float64(net.SendDelay+net.ClockSkew), rate, frame}, low,
		}
	}
	for _, t := range p.Tasks {
		rounds := map[plan.Kind][]plan.Round{}
		for _, r := range t.Rounds {
			rounds[r.Kind] = append(rounds[r.Kind], r)
		}
		for kind, rounds := range rounds {
			all[sender{t.Name, kind}] = source{taskBucket(rounds, t.Period, p.Topology.Network.ClockSkew), low}
		}
	}
	return all
}

// taskBucket assumes that each message is released whole, at any time in its round's
// send window, by a clock that may jump by one skew. The burst is that of the densest
// run of rounds. A run longer than a cycle is no denser, because the rate covers
// exactly one cycle's traffic in each period.
func taskBucket(rounds []plan.Round, period, skew time.Duration) (b bucket) {
	for _, r := range rounds {
		b.rate += float64(8*protospec.CableBytes(r)) / float64(period)
		b.frame = max(b.frame, wireBits(fragment.FrameSize(r.Bytes, 0)+afdx.Checksum))
	}
	for i, first := range rounds {
		var bits float64
		for j := i; j < i+len(rounds); j++ {
			last := rounds[j%len(rounds)]
			bits += float64(8 * protospec.CableBytes(last))
			apart := last.Send.From + time.Duration(j/len(rounds))*period - first.Send.To - skew
			b.burst = max(b.burst, bits-b.rate*float64(apart))
		}
	}
	return b
}

// policerBucket returns the most traffic that a policer admits.
func policerBucket(p *plan.Police) bucket {
	frame := wireBits(p.MaxFrame)
	return bucket{float64(p.Burst) * frame, frame / float64(p.Interval), frame}
}

// wireBits returns the bits on the wire of a frame whose size in bytes includes the checksum.
func wireBits(frame int) float64 { return float64(8 * (frame + afdx.WireExtra)) }
