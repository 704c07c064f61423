package netcalc

import (
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/xtplan/xtplan/internal/planning/linkload"
)

// bound is the queue's delay, given the bursts that reach its port. A high frame
// may find a low one under way. A low frame lets all high ones go first.
func (q *queue) bound(method Method) float64 {
	p := q.port
	switch {
	case p.passive:
		return 0
	case linkload.Overloaded(p.percent(q.class)):
		return infinite
	}
	var ahead curve
	if q.class == low {
		ahead = arrivals(method, p.queues[high])
	} else if other := p.queues[low]; other != nil {
		ahead.start = other.frame
	}
	return wait(arrivals(method, q), ahead, p.rate, p.latency)
}

// visits lists those whose bursts the queue's delay depends on.
func (q *queue) visits() (all []*visit) {
	for _, same := range q.port.queues[q.class:] {
		if same != nil {
			for _, in := range same.inputs {
				all = append(all, in.visits...)
			}
		}
	}
	return all
}

// component is one queue, or several whose delays all depend on each other.
type component struct {
	queues []*queue
	visits []*visit // in order
}

// components puts each after those that it depends on.
func (n *network) components() []component {
	needs := simple.NewDirectedGraph()
	for _, q := range n.queues {
		needs.AddNode(simple.Node(q.id))
	}
	for _, q := range n.queues {
		for _, v := range q.visits() {
			for _, p := range v.from {
				if !needs.HasEdgeFromTo(int64(q.id), int64(p.queue.id)) && p.queue != q {
					needs.SetEdge(simple.Edge{F: simple.Node(q.id), T: simple.Node(p.queue.id)})
				}
			}
		}
	}
	var all []component
	for _, members := range topo.TarjanSCC(needs) {
		var c component
		for _, m := range members {
			c.queues = append(c.queues, n.queues[m.ID()])
			c.visits = append(c.visits, n.queues[m.ID()].visits()...)
		}
		slices.SortFunc(c.visits, func(a, b *visit) int { return a.order - b.order })
		c.visits = slices.Compact(c.visits)
		all = append(all, c)
	}
	return all
}

// solve lowers each queue's delay, from infinite or from an earlier method's.
func (n *network) solve(all []component, method Method) {
	for _, c := range all {
		if len(c.queues) > 1 {
			c.settle(method)
		}
		c.grow()
		if q := c.queues[0]; len(c.queues) == 1 {
			q.delay = min(q.delay, q.bound(method))
		}
	}
}

func (c *component) grow() {
	for _, v := range c.visits {
		v.grow()
	}
}

const (
	// horizon, some 30 years, is the delay at which an iteration has diverged.
	horizon = 1e18
	// Each step overshoots by a slack, which starts far below a nanosecond in a
	// second. As it grows without end, so does any delay that keeps rising: the
	// iteration stops within some 2,200 steps, and one more for each queue.
	firstSlack, slackGrowth = 1e-10, 1.0125
)

// settle finds delays d with F(d) ≤ d, where F gives each queue's bound from the
// others' delays. Rising towards a fixed point proves nothing, but that
// inequality does: the true delays x up to any instant are finite and have
// x ≤ F(x), and as F is monotone and F(kd) < kF(d) for k > 1, x ≤ d, and so x ≤ F(d).
func (c *component) settle(method Method) {
	known := make([]float64, len(c.queues))
	next := make([]float64, len(c.queues))
	for i, q := range c.queues {
		known[i], q.delay = q.delay, 0
	}
	diverged := false
	for slack, rising := firstSlack, true; rising; slack *= slackGrowth {
		c.grow()
		rising = false
		for i, q := range c.queues {
			next[i] = min(known[i], q.bound(method))
			rising = rising || next[i] > q.delay
		}
		for i, q := range c.queues {
			if q.delay = max(q.delay, next[i]*(1+slack)); q.delay > horizon && q.delay < infinite {
				q.delay, diverged = infinite, true
			}
		}
	}
	for i, q := range c.queues {
		q.delay = next[i]
		q.diverged = diverged && next[i] == infinite
	}
}
