package netcalc

import (
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/xtplan/xtplan/internal/planning/linkload"
)

// bound returns the queue's delay bound, given the bursts that reach its port. A high-priority frame
// may wait for one low-priority frame in transmission. A low-priority frame waits for all high ones.
func (q *queue) bound(method Method) float64 {
	p := q.port
	switch {
	case p.passive:
		return 0
	case linkload.Overloaded(p.loadPercent(q.class)):
		return infinite
	}
	var ahead curve
	if q.class == low {
		ahead = arrivals(method, p.queues[high])
	} else if other := p.queues[low]; other != nil {
		ahead.start = other.frame
	}
	return delayBound(arrivals(method, q), ahead, p.rate, p.latency)
}

// visits lists the visits whose bursts the queue's delay depends on.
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
	visits []*visit // in topological order
}

// components returns the strongly connected components of the queues, each after those that it depends on.
func (n *network) components() []component {
	dependsOn := simple.NewDirectedGraph()
	for _, q := range n.queues {
		dependsOn.AddNode(simple.Node(q.id))
	}
	for _, q := range n.queues {
		for _, v := range q.visits() {
			for _, p := range v.from {
				if !dependsOn.HasEdgeFromTo(int64(q.id), int64(p.queue.id)) && p.queue != q {
					dependsOn.SetEdge(simple.Edge{F: simple.Node(q.id), T: simple.Node(p.queue.id)})
				}
			}
		}
	}
	var all []component
	for _, members := range topo.TarjanSCC(dependsOn) {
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

// solve lowers each queue's delay bound, starting from infinite or from an earlier method's bound.
func (n *network) solve(all []component, method Method) {
	for _, c := range all {
		if len(c.queues) > 1 {
			c.findFixedPoint(method)
		}
		c.updateBurst()
		if q := c.queues[0]; len(c.queues) == 1 {
			q.delay = min(q.delay, q.bound(method))
		}
	}
}

func (c *component) updateBurst() {
	for _, v := range c.visits {
		v.updateBurst()
	}
}

const (
	// divergedDelay, about 30 years, is the delay at which an iteration counts as diverged.
	divergedDelay = 1e18
	// Each step overshoots by a relative slack, which starts far below a nanosecond per
	// second. The slack grows without limit, and so does any delay that keeps rising, so the
	// iteration stops within about 2,200 steps, plus one for each queue.
	firstSlack, slackGrowth = 1e-10, 1.0125
)

// findFixedPoint finds delays d with F(d) ≤ d, where F gives each queue's bound from the
// others' delays. Rising towards a fixed point proves nothing, but that
// inequality does: the true delays x up to any instant are finite and have
// x ≤ F(x), and as F is monotone and F(kd) < kF(d) for k > 1, x ≤ d, and so x ≤ F(d).
func (c *component) findFixedPoint(method Method) {
	known := make([]float64, len(c.queues))
	next := make([]float64, len(c.queues))
	for i, q := range c.queues {
		known[i], q.delay = q.delay, 0
	}
	diverged := false
	for slack, rising := firstSlack, true; rising; slack *= slackGrowth {
		c.updateBurst()
		rising = false
		for i, q := range c.queues {
			next[i] = min(known[i], q.bound(method))
			rising = rising || next[i] > q.delay
		}
		for i, q := range c.queues {
			q.delay = max(q.delay, next[i]*(1+slack))
			if q.delay > divergedDelay && q.delay < infinite {
				q.delay = infinite
				diverged = true
			}
		}
	}
	for i, q := range c.queues {
		q.delay = next[i]
		q.diverged = diverged && next[i] == infinite
	}
}
