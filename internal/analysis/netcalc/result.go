package netcalc

import (
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// connection is some traffic from one node to another, over all planes.
type connection struct {
	sender
	from, to string
}

// stageDelays are the longest times until the entry switch, and from there to the destination.
type stageDelays struct{ send, transit float64 }

func (n *network) result(p *plan.Plan, method Method) *Result {
	r := &Result{}
	worst := map[connection]float64{}
	slowest := map[sender]stageDelays{}
	mayDrop := map[sender]bool{}
	for _, route := range n.routes {
		s := senderOf(route.Channel)
		send := route.uplink.hopDelay()
		mayDrop[s] = mayDrop[s] || route.exceedsPolicer()
		for _, v := range route.visits[1:] {
			v.elapsed = latestArrival(v.from)
		}
		for _, to := range route.Destinations {
			w := connection{s, route.Source, to}
			transit := latestArrival(route.arrivals[to])
			if _, known := worst[w]; !known && route.Task != "" {
				r.Channels = append(r.Channels, Channel{Task: s.name, Kind: s.kind, From: w.from, To: to})
			}
			worst[w] = max(worst[w], send+transit)
			slowest[s] = stageDelays{max(slowest[s].send, send), max(slowest[s].transit, transit)}
		}
	}
	for i, c := range r.Channels {
		r.Channels[i].Bound = toDuration(worst[connection{sender{c.Task, c.Kind}, c.From, c.To}])
	}
	for _, f := range p.Topology.Flows {
		for _, to := range f.To {
			bound, carried := worst[connection{sender{f.Name, plan.Flow}, f.From, to}]
			if !carried {
				bound = infinite
			}
			r.Flows = append(r.Flows, Flow{
				f.Name, f.From, to, f.Priority, toDuration(bound), f.Deadline, mayDrop[sender{f.Name, plan.Flow}],
			})
		}
	}
	for i := range p.Tasks {
		r.Rounds = append(r.Rounds, taskRounds(p, i, slowest)...)
	}
	r.Rounds = append(r.Rounds, serviceRounds(p, slowest)...)
	for _, port := range n.ports {
		if port.queues != [2]*queue{} && !port.passive {
			r.Hops = append(r.Hops, port.result(method))
		}
	}
	return r
}

// exceedsPolicer reports whether the source's queue can make a burst larger than the
// policer admits. It is meaningful only for flows, whose buckets count whole frames.
func (r *route) exceedsPolicer() bool {
	return r.police != nil &&
		r.sent.burst+r.sent.rate*r.uplink.delay > float64(r.police.Burst)*r.sent.frame*(1+rateTolerance)
}

// latestArrival returns the longest time from the entry switch to the end of any of the passages.
func latestArrival(passages []passage) (t float64) {
	for _, p := range passages {
		t = max(t, p.elapsed+p.queue.hopDelay())
	}
	return t
}

// taskRounds subtracts from each window of a task what the timeline reserves for
// signatures and for clock skew. The rest is allowed for the network.
func taskRounds(p *plan.Plan, task int, slowest map[sender]stageDelays) (all []Round) {
	t, net := &p.Tasks[task], &p.Topology.Network
	signing := map[string]time.Duration{}
	for _, e := range protospec.Of(p.Topology, &p.Topology.Tasks[task], t).Agreement() {
		signing[e.Name] = time.Duration(e.Signatures) * p.Topology.Schedule.SignatureTime
	}
	for _, r := range t.Rounds {
		entered, s := r.Send.To, slowest[sender{t.Name, r.Kind}]
		if r.Accept != nil {
			entered = r.Accept.To
		}
		gaps := float64(protospec.Frames(r)-1) * float64(net.FragmentGap)
		all = append(all, Round{
			Task: t.Name, Name: r.Name,
			Send: toDuration(gaps + s.send), SendAllowed: r.Send.To - r.Send.From - signing[r.Name],
			Transit: toDuration(s.transit), TransitAllowed: r.Receive.To - entered - net.ClockSkew,
		})
	}
	return all
}

func serviceRounds(p *plan.Plan, slowest map[sender]stageDelays) (all []Round) {
	net := &p.Topology.Network
	for i, service := range servicespec.Services(p.Topology) {
		var worst stageDelays
		for j := range service.Pipes {
			s := slowest[sender{service.Label(&service.Pipes[j]), plan.Ordered}]
			worst = stageDelays{max(worst.send, s.send), max(worst.transit, s.transit)}
		}
		if s := &p.Services[i]; worst != (stageDelays{}) {
			all = append(all, Round{
				Task:           s.Name,
				Name:           "agreement",
				ofService:      true,
				Send:           toDuration(worst.send),
				SendAllowed:    s.Accept.To - net.ClockSkew,
				Transit:        toDuration(worst.transit),
				TransitAllowed: s.Receive.To - s.Accept.To - net.ClockSkew,
			})
		}
	}
	return all
}

func (p *port) result(method Method) Hop {
	h := Hop{
		From: p.from, To: p.to, Rate: p.spec.Rate, Percent: p.loadPercent(low), Backlog: -1,
		Allowed: p.spec.Delay, Key: p.spec.Key, Tasks: p.carriesTasks,
	}
	var frame float64
	for _, q := range p.queues {
		if q != nil {
			h.Bound = max(h.Bound, toDuration(q.hopDelay()))
			h.Diverged = h.Diverged || q.diverged
			frame = max(frame, q.frame)
		}
	}
	// A frame occupies its whole buffer until its last bit has left.
	bits := backlogBound(arrivals(method, p.queues[:]...), p.rate, p.latency+frame/p.rate)
	if bits < divergedDelay && !linkload.Overloaded(h.Percent) {
		h.Backlog = roundUp(bits / 8)
	}
	return h
}

func toDuration(ns float64) time.Duration {
	if ns < divergedDelay {
		return time.Duration(roundUp(ns))
	}
	return Unbounded
}

// roundUp rounds up, but ignores a floating-point error just above a whole number.
func roundUp(x float64) int64 { return int64(math.Ceil(x - 1e-6)) }
