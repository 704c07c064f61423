package netcalc

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// round is the traffic of one round of a task, and the bounds on its delays.
type round struct {
	*plan.Round
	task   *plan.Task
	index  int // among the task's rounds
	routes []*route
	skew   float64

	bits, frame float64 // of one message on one channel, and of its longest frame
	gap, gaps   float64 // between two of its frames, and between the first and the last
	// sendAllowed and transitAllowed are what the windows leave for the network, once the
	// signatures and the clock skew are taken off.
	sendAllowed, transitAllowed time.Duration
	assumeWindow                bool // see Options.AssumeWindows
	// afterGuard is the time from a guard to the actuator that it votes for, or 0 without one.
	afterGuard float64

	// These follow from delays, by update.
	uplink  *queue // the slowest at a sender
	slowest delivery
	elapsed []float64 // by visit, as for visit.elapsed
	delays  map[*queue]float64
	queues  []*queue // the keys of delays, in a fixed order
	// lateEntry is how long after its send window a frame may enter the first switch.
	lateEntry float64
	// From start to end the round's frames can be in the network, in the cycle that begins at its
	// task's offset. These count on the slowest clock, which any other may lead by one skew.
	start, end float64
}

func (r *round) elapsedAt(v *visit) float64 { return r.elapsed[v.route.firstVisit+v.index] }

func (r *round) delayOf(q *queue) float64 { return r.delays[q] }

// send bounds the time from the first frame's release until the last has entered its switch.
func (r *round) send() float64 {
	if r.routes == nil {
		return 0
	}
	return r.gaps + r.overCable(r.uplink)
}

// overCable bounds the time from joining a queue until reaching the far end of its cable.
func (r *round) overCable(q *queue) float64 { return r.delays[q] + float64(q.port.spec.Propagation) }

func (r *round) holds() bool {
	return toDuration(r.send()) <= r.sendAllowed && toDuration(r.slowest.transit+r.afterGuard) <= r.transitAllowed
}

// update follows the round's frames along their routes, with the round's own delay at each queue.
func (r *round) update() {
	leave := func(p queueVisit) float64 {
		return r.elapsedAt(p.visit) + r.delays[p.queue] + float64(p.queue.port.spec.Propagation)
	}
	r.uplink, r.slowest = r.routes[0].uplink, delivery{}
	for _, route := range r.routes {
		if r.overCable(route.uplink) > r.overCable(r.uplink) {
			r.uplink = route.uplink
		}
		for i, v := range route.visits {
			var elapsed float64
			for _, p := range v.from {
				elapsed = max(elapsed, leave(p))
			}
			r.elapsed[route.firstVisit+i] = elapsed
		}
		for _, to := range route.Destinations {
			for _, p := range route.arrivals[to] {
				if transit := leave(p); transit >= r.slowest.transit {
					r.slowest = delivery{transit, p}
				}
			}
		}
	}
	r.lateEntry = 0
	if toDuration(r.send()) > r.sendAllowed && !r.assumeWindow {
		r.lateEntry = r.uplink.hopDelay()
	}
	offset, entry := float64(r.task.Offset), r.entry()
	r.start = offset + float64(entry.From) - r.skew
	r.end = offset + float64(entry.To) + r.lateEntry + r.slowest.transit
	if r.assumeWindow {
		r.end = min(r.end, offset+float64(entry.To+r.transitAllowed))
	}
}

// newRounds lists the tasks' rounds, with the delays that hold when all traffic collides.
func (n *network) newRounds(p *plan.Plan, assumeWindows bool) (rounds []*round) {
	byTraffic := map[trafficKey][]*route{}
	for _, r := range n.routes {
		byTraffic[trafficKeyOf(r.Channel)] = append(byTraffic[trafficKeyOf(r.Channel)], r)
	}
	net := &p.Topology.Network
	for i := range p.Tasks {
		t, spec := &p.Tasks[i], &p.Topology.Tasks[i]
		signing := map[string]time.Duration{}
		for _, e := range protospec.Of(p.Topology, spec, t).Agreement() {
			signing[e.Name] = time.Duration(e.Signatures) * p.Topology.Schedule.SignatureTime
		}
		for j := range t.Rounds {
			planned := &t.Rounds[j]
			r := &round{
				Round: planned, task: t, index: j, routes: byTraffic[trafficKey{t.Name, planned.Kind}],
				skew: float64(net.ClockSkew), gap: float64(net.FragmentGap),
				gaps:  float64(protospec.Frames(*planned)-1) * float64(net.FragmentGap),
				bits:  float64(8 * protospec.CableBytes(*planned)),
				frame: wireBits(fragment.FrameSize(planned.Bytes, 0) + afdx.Checksum),
			}
			r.assumeWindow = assumeWindows
			r.sendAllowed = r.Send.To - protospec.LastSend(t, j) - signing[r.Name] - hostLateness(net)
			r.transitAllowed = r.Receive.To - r.entry().To - net.ClockSkew
			if r.Kind == plan.Output && len(spec.Actuators) == 0 { // nothing is sent
				r.sendAllowed, r.transitAllowed = 0, 0
			}
			if r.Kind == plan.Output {
				for _, actuator := range servicespec.GuardedActuators(p.Topology, spec) {
					voted := slowestOf(byTraffic[trafficKey{servicespec.VotedLabel(t.Name, actuator), plan.Direct}])
					r.afterGuard = max(r.afterGuard,
						max(float64(net.SendDelay), float64(hostLateness(net))+voted.send())+voted.transit)
				}
			}
			r.useQueueDelays()
			rounds = append(rounds, r)
		}
	}
	return rounds
}

// hostLateness is the part of a send window that is set aside for the host. Under declared timing
// none is: the host has whatever the sender's queue leaves of send_delay.
func hostLateness(net *topology.Network) time.Duration {
	if net.Timing == topology.Derived {
		return net.SendDelay
	}
	return 0
}

// entry returns the span in which the frames that count enter their first switch.
func (r *round) entry() plan.Span {
	if r.Accept != nil {
		return *r.Accept
	}
	return r.Send
}

// useQueueDelays gives the round the delays of the queues on its routes.
func (r *round) useQueueDelays() {
	r.delays = map[*queue]float64{}
	use := func(q *queue) {
		if _, known := r.delays[q]; !known {
			r.delays[q] = q.delay
			r.queues = append(r.queues, q)
		}
	}
	visits := 0
	for _, route := range r.routes {
		route.rounds = append(route.rounds, r)
		route.firstVisit = visits
		visits += len(route.visits)
		use(route.uplink)
		for _, v := range route.visits {
			for _, p := range v.from {
				use(p.queue)
			}
		}
		for _, to := range route.Destinations {
			for _, p := range route.arrivals[to] {
				use(p.queue)
			}
		}
	}
	r.elapsed = make([]float64, visits)
	if r.routes != nil {
		r.update()
	}
}

func (n *network) taskRounds(p *plan.Plan, opts Options) (results []Round) {
	all := n.newRounds(p, opts.AssumeWindows)
	used := slices.DeleteFunc(slices.Clone(all), func(r *round) bool { return r.routes == nil })
	tightened := false
	if !opts.OnlyProve || slices.ContainsFunc(used, func(r *round) bool { return !r.holds() }) {
		tightened = n.tightenByOffsets(used)
	}
	explained := map[*queue]*Bottleneck{}
	for _, r := range all {
		result := Round{
			Task: r.task.Name, Name: r.Name, Index: r.index,
			Send: toDuration(r.send()), SendAllowed: r.sendAllowed,
			Transit: toDuration(r.slowest.transit + r.afterGuard), TransitAllowed: r.transitAllowed,
		}
		explain := func(q *queue) *Bottleneck {
			if tightened {
				return bottleneckAt(q, r.delays[q], r.collidesWith)
			}
			if explained[q] == nil {
				explained[q] = bottleneckAt(q, q.delay, nil)
			}
			return explained[q]
		}
		if r.routes != nil && result.Send > result.SendAllowed {
			result.SendBottleneck = explain(r.uplink)
		}
		if r.slowest.last.queue != nil && result.Transit > result.TransitAllowed {
			result.TransitBottleneck = explain(slowestQueue(r.slowest.last, r, nil))
		}
		results = append(results, result)
	}
	return results
}

// slowestStages is the slowest uplink, and the slowest delivery, among some routes.
type slowestStages struct {
	uplink *queue
	delivery
}

func (s slowestStages) send() float64 {
	if s.uplink == nil {
		return 0
	}
	return s.uplink.hopDelay()
}

func slowestOf(routes []*route) (s slowestStages) {
	for _, r := range routes {
		if r.uplink.hopDelay() >= s.send() {
			s.uplink = r.uplink
		}
		for _, to := range r.Destinations {
			if d := r.slowestDelivery(to); d.transit >= s.transit {
				s.delivery = d
			}
		}
	}
	return s
}

func (n *network) serviceRounds(p *plan.Plan) (all []Round) {
	pipes := servicespec.ByLabel(servicespec.Services(p.Topology))
	ordered := make([][]*route, len(p.Services))
	for _, r := range n.routes {
		if r.Kind == plan.Ordered {
			ordered[pipes[r.Pipe].Service] = append(ordered[pipes[r.Pipe].Service], r)
		}
	}
	skew := p.Topology.Network.ClockSkew
	for i, s := range p.Services {
		if ordered[i] == nil {
			continue
		}
		worst := slowestOf(ordered[i])
		result := Round{
			Task: s.Name, Name: "agreement", Index: -1,
			Send: toDuration(worst.send()), SendAllowed: s.Accept.To - skew - hostLateness(&p.Topology.Network),
			Transit: toDuration(worst.transit), TransitAllowed: s.Receive.To - s.Accept.To - skew,
		}
		if result.Send > result.SendAllowed {
			result.SendBottleneck = bottleneckAt(worst.uplink, worst.uplink.delay, nil)
		}
		if worst.last.queue != nil && result.Transit > result.TransitAllowed {
			q := slowestQueue(worst.last, baseDelays{}, nil)
			result.TransitBottleneck = bottleneckAt(q, q.delay, nil)
		}
		all = append(all, result)
	}
	return all
}
