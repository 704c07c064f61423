package timeline

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// round gives the windows of a round that starts at a given time. A hop's delay
// covers the wait behind one frame of every channel. Each further frame adds
// the time that the sender's or the receiver's own cable needs for its share.
func (l layout) round(s protospec.Task, kind plan.Kind, e protospec.Exchange, at time.Duration) plan.Round {
	net := &l.topo.Network
	r := plan.Round{Name: e.Name, Kind: kind, Bytes: s.Sealed(e.Bytes)}
	if s.Copies > 1 {
		r.Copies = s.Copies
	}
	longest := fragment.FrameSize(r.Bytes, 0)
	leaving, arriving := l.crowd(s, kind)
	sending, receiving := l.cableRates(kind)
	pace := func(frames time.Duration, rate int64) time.Duration {
		return max(net.FragmentGap, frames*afdx.WireTime(longest, rate))
	}
	further := time.Duration(protospec.Frames(r) - 1)
	// A slow sender is no excuse for a shorter backlog: the others may be quick.
	queueing := further * max(0, pace(arriving, receiving)-pace(leaving, net.Rate))
	firstFrames := (leaving - 1) * afdx.WireTime(longest, sending)
	sent := at + l.signing(e.Signatures) + net.SendDelay + firstFrames + further*pace(leaving, sending)
	r.Send = plan.Span{From: at, To: sent}

	// A receiver's clock may be one skew off the sender's. With stamps there
	// are two steps, sender to switch and switch to receiver (CrossTalk, Figure 7).
	entered := r.Send
	if kind == plan.Agreement {
		entered = plan.Span{From: at - net.ClockSkew, To: sent + net.ClockSkew}
		r.Accept = &entered
	}
	r.Receive = plan.Span{
		From: entered.From - net.ClockSkew,
		To:   entered.To + net.ClockSkew + l.latency[kind] + l.managed(kind) + queueing,
	}
	return r
}

// cableRates gives the rates of the slowest sender's and receiver's cables.
func (l layout) cableRates(kind plan.Kind) (sending, receiving int64) {
	switch kind {
	case plan.Peer:
		return l.rates.replicas, l.rates.replicas
	case plan.Output:
		return l.rates.replicas, l.rates.actuators
	}
	return l.rates.sensors, l.rates.replicas
}

// rates holds the bit/s of the slowest cable in each role. None is above the
// network's, as frames may have to pass cables of that rate.
type rates struct{ sensors, replicas, actuators int64 }

func slowest(topo *topology.Topology, task *topology.Task, replicas []string) rates {
	r := rates{topo.Network.Rate, topo.Network.Rate, topo.Network.Rate}
	for _, node := range topo.Nodes {
		if node.Rate == 0 || node.Rate >= topo.Network.Rate {
			continue
		}
		if slices.Contains(task.Sensors, node.Name) {
			r.sensors = min(r.sensors, node.Rate)
		}
		if slices.Contains(replicas, node.Name) {
			r.replicas = min(r.replicas, node.Rate)
		}
		if slices.Contains(task.Actuators, node.Name) {
			r.actuators = min(r.actuators, node.Rate)
		}
	}
	return r
}

// crowd counts, for each fragment of a round, the frames on one plane's cable
// from a sender and on one to a receiver.
func (l layout) crowd(s protospec.Task, kind plan.Kind) (leaving, arriving time.Duration) {
	switch g := l.topo.Tolerate.Switches; {
	case kind == plan.Peer && protospec.Benign(s.Protocol):
		return 1, time.Duration(s.Replicas - 1)
	case kind == plan.Peer:
		return time.Duration(s.Replicas - 1), time.Duration(s.Replicas - 1)
	case kind == plan.Output:
		return 1, time.Duration(s.Replicas)
	case kind == plan.Agreement && g > 0:
		return 1, time.Duration(s.Sensors * combin.Binomial(g+l.topo.Network.Planes, g+1))
	}
	return 1, time.Duration(s.Sensors)
}

// behindOutput widens a round whose frames leave after those of the output.
func (l layout) behindOutput(r, output plan.Round) plan.Round {
	size, rate := output.Bytes, l.rates.replicas
	last := fragment.Fragments(size) - 1
	wait := time.Duration(last)*afdx.WireTime(afdx.MaxFrame, rate) + afdx.WireTime(fragment.FrameSize(size, last), rate)
	wait *= time.Duration(protospec.Copies(output))
	r.Send.To += wait
	r.Receive.To += wait
	return r
}
