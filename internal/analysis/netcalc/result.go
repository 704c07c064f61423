package netcalc

import (
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// connection is some traffic from one node to another, over all planes.
type connection struct {
	trafficKey
	from, to string
}

// delivery is the slowest way in which a frame reaches a destination.
type delivery struct {
	transit float64 // from entering the first switch
	last    queueVisit
}

// slowestDelivery returns the route's slowest copy to one destination.
func (r *route) slowestDelivery(to string) (d delivery) {
	for _, p := range r.arrivals[to] {
		if transit := p.elapsed + p.queue.hopDelay(); transit >= d.transit {
			d = delivery{transit, p}
		}
	}
	return d
}

// total returns the time from the frame's release.
func (d delivery) total() float64 { return d.last.route.uplink.hopDelay() + d.transit }

func (n *network) flowBounds(p *plan.Plan) (flows []Flow) {
	slowest := map[connection]delivery{}
	mayDrop := map[string]bool{}
	for _, r := range n.routes {
		if r.Kind != plan.Flow {
			continue
		}
		mayDrop[r.Flow] = mayDrop[r.Flow] || r.exceedsPolicer()
		for _, to := range r.Destinations {
			c := connection{trafficKeyOf(r.Channel), r.Source, to}
			d := r.slowestDelivery(to)
			if other, known := slowest[c]; !known || d.total() > other.total() {
				slowest[c] = d
			}
		}
	}
	explained := map[*queue]*Bottleneck{}
	for _, f := range p.Topology.Flows {
		for _, to := range f.To {
			row := Flow{
				Name: f.Name, From: f.From, To: to, Priority: f.Priority,
				Bound: Unbounded, Deadline: f.Deadline, MayDrop: mayDrop[f.Name],
			}
			d, carried := slowest[connection{trafficKey{f.Name, plan.Flow}, f.From, to}]
			if carried {
				row.Bound = toDuration(d.total())
			}
			if carried && (row.Late() || row.Bound == Unbounded) {
				q := slowestQueue(d.last, baseDelays{}, d.last.route.uplink)
				if explained[q] == nil {
					explained[q] = bottleneckAt(q, q.delay, nil)
				}
				row.Bottleneck = explained[q]
			}
			flows = append(flows, row)
		}
	}
	return flows
}

func (n *network) channelBounds() (channels []Channel) {
	rowOf := map[connection]int{}
	for _, r := range n.routes {
		if r.Task == "" {
			continue
		}
		for _, to := range r.Destinations {
			c := connection{trafficKeyOf(r.Channel), r.Source, to}
			if _, known := rowOf[c]; !known {
				rowOf[c] = len(channels)
				channels = append(channels, Channel{Task: r.Task, Kind: r.Kind, From: r.Source, To: to})
			}
			row := &channels[rowOf[c]]
			row.Bound = max(row.Bound, toDuration(r.slowestDelivery(to).total()))
		}
	}
	return channels
}

// exceedsPolicer reports whether the source's queue can make a burst larger than the
// policer admits. It is meaningful only for flows, whose buckets count whole frames.
func (r *route) exceedsPolicer() bool {
	return r.police != nil &&
		r.sent.burst+r.sent.rate*r.uplink.delay > float64(r.police.Burst)*r.sent.frame*(1+rateTolerance)
}

func (n *network) hopBounds(method Method) (hops []Hop) {
	for _, p := range n.ports {
		if p.inputs != nil && !p.spec.Passive {
			hops = append(hops, n.hopBound(p, method))
		}
	}
	return hops
}

func (n *network) hopBound(p *port, method Method) Hop {
	h := Hop{
		From: p.from, To: p.to, Rate: p.spec.Rate, Percent: p.loadPercent(0),
		Backlog: -1, BacklogFrames: -1, Buffer: int64(p.spec.BufferBytes),
		Allowed: p.spec.Delay, Key: p.spec.Key, Tasks: p.carriesTasks,
	}
	var lowest *queue
	for _, q := range p.queues {
		if q == nil {
			continue
		}
		h.Bound = max(h.Bound, toDuration(q.hopDelay()))
		h.Diverged = h.Diverged || q.diverged
		if lowest == nil {
			lowest = q
		}
	}
	// A frame occupies its whole buffer until its last bit has left.
	frame := p.longestFrameBelow(wire.Priorities)
	bits := backlogBound(n.arrivals(method, p, from(0)), p.rate, p.latency+frame/p.rate)
	if bits < divergedDelay && !linkload.Overloaded(h.Percent) {
		h.Backlog = roundUp(bits / 8)
		h.BacklogFrames = p.backlogFrames(bits)
	}
	if h.MayOverflow() {
		h.Bottleneck = bottleneckAt(lowest, lowest.delay, nil)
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
