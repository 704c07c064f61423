package netcalc

import (
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// way is from one node to another, over any plane.
type way struct {
	sender
	from, to string
}

// stages are the longest times up to the first switch, and from there on.
type stages struct{ send, transit float64 }

func (n *network) result(p *plan.Plan, method Method) *Result {
	r := &Result{}
	worst := map[way]float64{}
	slowest := map[sender]stages{}
	bunched := map[sender]bool{}
	for _, route := range n.routes {
		s, send := senderOf(route.Channel), route.uplink.hop()
		bunched[s] = bunched[s] || route.outrunsPolicer()
		for _, v := range route.visits[1:] {
			v.elapsed = latest(v.from)
		}
		for _, to := range route.Destinations {
			w := way{s, route.Source, to}
			transit := latest(route.arrivals[to])
			if _, known := worst[w]; !known && route.Task != "" {
				r.Channels = append(r.Channels, Channel{Task: s.name, Kind: s.kind, From: w.from, To: to})
			}
			worst[w] = max(worst[w], send+transit)
			slowest[s] = stages{max(slowest[s].send, send), max(slowest[s].transit, transit)}
		}
	}
	for i, c := range r.Channels {
		r.Channels[i].Bound = duration(worst[way{sender{c.Task, c.Kind}, c.From, c.To}])
	}
	for _, f := range p.Topology.Flows {
		for _, to := range f.To {
			bound, carried := worst[way{sender{f.Name, plan.Flow}, f.From, to}]
			if !carried {
				bound = infinite
			}
			r.Flows = append(r.Flows, Flow{
				f.Name, f.From, to, f.Priority, duration(bound), f.Deadline, bunched[sender{f.Name, plan.Flow}],
			})
		}
	}
	for i := range p.Tasks {
		r.Rounds = append(r.Rounds, rounds(p, i, slowest)...)
	}
	r.Rounds = append(r.Rounds, serviceRounds(p, slowest)...)
	for _, port := range n.ports {
		if port.queues != [2]*queue{} && !port.passive {
			r.Hops = append(r.Hops, port.result(method))
		}
	}
	return r
}

// outrunsPolicer is meant for flows, whose buckets count whole frames.
func (r *route) outrunsPolicer() bool {
	return r.police != nil && r.sent.burst+r.sent.rate*r.uplink.delay > float64(r.police.Burst)*r.sent.frame*(1+noise)
}

func latest(passages []passage) (t float64) {
	for _, p := range passages {
		t = max(t, p.elapsed+p.queue.hop())
	}
	return t
}

// rounds takes from each window what the timeline has set aside for signatures
// and for the clocks. The rest is for the network.
func rounds(p *plan.Plan, task int, slowest map[sender]stages) (all []Round) {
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
			Send: duration(gaps + s.send), SendAllowed: r.Send.To - r.Send.From - signing[r.Name],
			Transit: duration(s.transit), TransitAllowed: r.Receive.To - entered - net.ClockSkew,
		})
	}
	return all
}

func serviceRounds(p *plan.Plan, slowest map[sender]stages) (all []Round) {
	net := &p.Topology.Network
	for i, service := range servicespec.Services(p.Topology) {
		var worst stages
		for j := range service.Pipes {
			s := slowest[sender{service.Label(&service.Pipes[j]), plan.Ordered}]
			worst = stages{max(worst.send, s.send), max(worst.transit, s.transit)}
		}
		if s := &p.Services[i]; worst != (stages{}) {
			all = append(all, Round{
				Task:           s.Name,
				Name:           "agreement",
				ofService:      true,
				Send:           duration(worst.send),
				SendAllowed:    s.Accept.To - net.ClockSkew,
				Transit:        duration(worst.transit),
				TransitAllowed: s.Receive.To - s.Accept.To - net.ClockSkew,
			})
		}
	}
	return all
}

func (p *port) result(method Method) Hop {
	h := Hop{
		From: p.from, To: p.to, Rate: p.spec.Rate, Percent: p.percent(low), Backlog: -1,
		Allowed: p.spec.Delay, Key: p.spec.Key, Tasks: p.tasks,
	}
	var frame float64
	for _, q := range p.queues {
		if q != nil {
			h.Bound = max(h.Bound, duration(q.hop()))
			h.Diverged = h.Diverged || q.diverged
			frame = max(frame, q.frame)
		}
	}
	// A frame keeps all its room until its last bit has left.
	bits := backlog(arrivals(method, p.queues[:]...), p.rate, p.latency+frame/p.rate)
	if bits < horizon && !linkload.Overloaded(h.Percent) {
		h.Backlog = roundUp(bits / 8)
	}
	return h
}

func duration(ns float64) time.Duration {
	if ns < horizon {
		return time.Duration(roundUp(ns))
	}
	return Unbounded
}

// roundUp does not let the last bits of a float make a whole number one more.
func roundUp(x float64) int64 { return int64(math.Ceil(x - 1e-6)) }
