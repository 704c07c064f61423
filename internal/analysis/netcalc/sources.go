package netcalc

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// trafficKey names a flow, a service's pipes of one name, or one kind of a task's messages.
type trafficKey struct {
	name string
	kind plan.Kind
}

func trafficKeyOf(c *plan.Channel) trafficKey { return trafficKey{c.Task + c.Flow + c.Pipe, c.Kind} }

// sources returns what a correct sender releases on each of its channels.
func sources(p *plan.Plan) map[trafficKey]bucket {
	all := map[trafficKey]bucket{}
	for _, f := range p.Topology.Flows {
		frame := wireBits(f.MaxFrame)
		rate := frame / float64(f.BAG)
		all[trafficKey{f.Name, plan.Flow}] = bucket{frame + rate*float64(f.Jitter), rate, frame}
	}
	net := &p.Topology.Network
	for label, l := range servicespec.ByLabel(servicespec.Services(p.Topology)) {
		frame := wireBits(fragment.FrameSize(l.Bytes, 0) + afdx.Checksum)
		rate := frame * float64(l.Frames) / float64(l.Period)
		all[trafficKey{label, plan.Kind(l.Delivery)}] = bucket{
			frame + rate*float64(net.SendDelay+net.ClockSkew), rate, frame,
		}
	}
	for i, t := range p.Tasks {
		// A guard forwards an output as soon as it has a quorum, at any time in the output's window.
		for _, actuator := range servicespec.GuardedActuators(p.Topology, &p.Topology.Tasks[i]) {
			voted := trafficKey{servicespec.VotedLabel(t.Name, actuator), plan.Direct}
			window := t.Round(plan.Output).Receive
			all[voted] = all[voted].after(float64(window.To - window.From))
		}
		rounds := map[plan.Kind][]plan.Round{}
		for _, r := range t.Rounds {
			rounds[r.Kind] = append(rounds[r.Kind], r)
		}
		for kind, rounds := range rounds {
			all[trafficKey{t.Name, kind}] = taskBucket(rounds, t.Period, net.ClockSkew)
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

// policerBucket returns the most traffic that a policer admits from a cable of the given rate.
func policerBucket(p *plan.Police, cableRate float64) bucket {
	frame := wireBits(p.MaxFrame)
	if rate := frame / float64(p.Interval); rate < cableRate {
		return bucket{float64(p.Burst) * frame, rate, frame}
	}
	return bucket{frame, cableRate, frame}
}

// gateBucket returns the most traffic that a gate admits: one message at any time in each window,
// by a clock that may move by one skew.
func gateBucket(g *plan.Gate, p *plan.Police, skew time.Duration) bucket {
	frame := wireBits(p.MaxFrame)
	rate := frame * float64(g.Frames) / float64(g.Period)
	return bucket{frame*float64(g.Frames) + rate*float64(g.To-g.From+skew), rate, frame}
}

// wireBits returns the bits on the wire of a frame whose size in bytes includes the checksum.
func wireBits(frame int) float64 { return float64(8 * (frame + afdx.WireExtra)) }
