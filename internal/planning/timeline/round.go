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

// round returns the windows of a round that starts at the given time. A hop's delay
// already covers the wait behind one frame of every channel. Each further frame adds
// its transmission time on the sender's or the receiver's own cable.
func (l layout) round(s protospec.Task, kind plan.Kind, e protospec.Exchange, at time.Duration) plan.Round {
	net := &l.topo.Network
	r := plan.Round{Name: e.Name, Kind: kind, Bytes: s.SizeWithHashes(e.Bytes)}
	if s.Copies > 1 {
		r.Copies = s.Copies
	}
	longest := fragment.FrameSize(r.Bytes, 0)
	leaving, arriving := l.framesPerFragment(s, kind)
	sending, receiving := l.cableRates(kind)
	fragmentInterval := func(frames time.Duration, rate int64) time.Duration {
		return max(net.FragmentGap, frames*afdx.WireTime(longest, rate))
	}
	extraFrames := time.Duration(protospec.Frames(r) - 1)
	// The backlog assumes senders at the network's full rate: one may be slow, but not all.
	queueing := extraFrames * max(0, fragmentInterval(arriving, receiving)-fragmentInterval(leaving, net.Rate))
	firstFrames := (leaving - 1) * afdx.WireTime(longest, sending)
	ownQueue := firstFrames + extraFrames*fragmentInterval(leaving, sending)
	transit := l.latency[kind] + l.managementDelay(kind) + queueing
	switch allowance, given := l.allowed[r.Name]; {
	case given && net.Timing == topology.Derived: // its transit includes a guard's delay
		ownQueue = max(ownQueue, allowance.Send)
		transit = allowance.Transit + l.headroom()
	case given:
		transit = max(transit, allowance.Transit)
	}
	sent := at + l.signatureTime(e.Signatures) + net.SendDelay + ownQueue
	r.Send = plan.Span{From: at, To: sent}

	// A receiver's clock may differ from the sender's by one skew. With stamps the skew
	// counts twice: sender to switch, and switch to receiver (CrossTalk, Figure 7).
	entered := r.Send
	if kind == plan.Agreement {
		entered = plan.Span{From: at - net.ClockSkew, To: sent + net.ClockSkew}
		r.Accept = &entered
	}
	r.Receive = plan.Span{
		From: entered.From - net.ClockSkew,
		To:   entered.To + net.ClockSkew + transit,
	}
	return r
}

// cableRates returns the rates, in bit/s, of the slowest sender's and receiver's cables.
func (l layout) cableRates(kind plan.Kind) (sending, receiving int64) {
	if kind == plan.Peer {
		return l.rates.replicas, l.rates.replicas
	}
	if kind == plan.Output {
		return l.rates.replicas, l.rates.actuators
	}
	return l.rates.sensors, l.rates.replicas
}

// roleRates holds the rate, in bit/s, of the slowest cable in each role. No rate exceeds
// the network's, because frames may have to pass cables of that rate.
type roleRates struct{ sensors, replicas, actuators int64 }

func slowestRates(topo *topology.Topology, task *topology.Task, replicas []string) roleRates {
	r := roleRates{topo.Network.Rate, topo.Network.Rate, topo.Network.Rate}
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

// framesPerFragment counts, for each fragment of a round's message, the frames that leave
// one sender and the frames that arrive at one receiver, on one plane.
func (l layout) framesPerFragment(s protospec.Task, kind plan.Kind) (leaving, arriving time.Duration) {
	switch g := l.topo.Tolerate.Switches; {
	case kind == plan.Peer && s.Properties().MulticastsToPeers():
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

// queueBehindOutput widens the windows of a round whose frames are sent after the output's.
func (l layout) queueBehindOutput(r, output plan.Round) plan.Round {
	size, rate := output.Bytes, l.rates.replicas
	last := fragment.Fragments(size) - 1
	wait := time.Duration(last)*afdx.WireTime(afdx.MaxFrame, rate) + afdx.WireTime(fragment.FrameSize(size, last), rate)
	wait *= time.Duration(protospec.Copies(output))
	r.Send.To += wait
	r.Receive.To += wait
	return r
}
