package netcalc

import (
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/xtplan/xtplan/internal/planning/linkload"
)

// bound returns the queue's delay bound, given the bursts that reach its port. A frame waits for
// all frames of higher priorities, and for one of a lower priority that is already being sent.
func (n *network) bound(q *queue, method Method) float64 {
	p := q.port
	switch {
	case p.spec.Passive:
		return 0
	case linkload.Overloaded(p.loadPercent(q.priority)):
		return infinite
	}
	ahead := n.arrivals(method, p, from(q.priority+1))
	ahead.start += p.longestFrameBelow(q.priority)
	return delayBound(n.arrivals(method, p, only(q.priority)), ahead, p.rate, p.latency)
}

// visits yields the visits whose bursts the queue's delay depends on.
func (q *queue) visits(yield func(*visit) bool) {
	for _, in := range q.port.inputs {
		for _, v := range in.visits {
			if v.priority >= q.priority && !yield(v) {
				return
			}
		}
	}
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
	linkedTo := make([]*queue, len(n.queues)) // by id: the last queue found to depend on it
	for _, q := range n.queues {
		link := func(earlier *queue) {
			if earlier != q && linkedTo[earlier.id] != q {
				linkedTo[earlier.id] = q
				dependsOn.SetEdge(simple.Edge{F: simple.Node(q.id), T: simple.Node(earlier.id)})
			}
		}
		for v := range q.visits {
			if v.index == 0 {
				link(v.route.uplink)
			}
			for _, p := range v.from {
				link(p.queue)
			}
		}
	}
	var all []component
	for _, members := range topo.TarjanSCC(dependsOn) {
		var c component
		for _, m := range members {
			c.queues = append(c.queues, n.queues[m.ID()])
			c.visits = slices.AppendSeq(c.visits, n.queues[m.ID()].visits)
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
			n.findFixedPoint(&c, method)
		}
		c.updateVisits()
		if q := c.queues[0]; len(c.queues) == 1 {
			q.delay = min(q.delay, n.bound(q, method))
		}
	}
}

func (c *component) updateVisits() {
	for _, v := range c.visits {
		v.update()
	}
}

const (
	// divergedDelay, about 30 years, is the delay at which an iteration counts as diverged.
	divergedDelay = 1e18
	// Each step overshoots by a relative slack, which starts far below a nanosecond per
	// second. The slack grows without limit, and so does any delay that keeps rising, so the
	// iteration stops within about 2,200 steps, plus one for each queue.
	firstSlack, slackGrowth = 1e-10, 1.0125
	// A component with more visits than this starts with a coarser slack, and so takes fewer steps.
	manyVisits, coarseSlack = 100_000, 1e-2
)

// findFixedPoint finds delays d with F(d) ≤ d, where F gives each queue's bound from the
// others' delays. Rising towards a fixed point proves nothing, but that
// inequality does: the true delays x up to any instant are finite and have
// x ≤ F(x), and as F is monotone and F(kd) < kF(d) for k > 1, x ≤ d, and so x ≤ F(d).
func (n *network) findFixedPoint(c *component, method Method) {
	known := make([]float64, len(c.queues))
	next := make([]float64, len(c.queues))
	for i, q := range c.queues {
		known[i], q.delay = q.delay, 0
	}
	diverged := false
	slack := firstSlack
	if len(c.visits) > manyVisits {
		slack = coarseSlack
	}
	for rising := true; rising; slack *= slackGrowth {
		c.updateVisits()
		rising = false
		for i, q := range c.queues {
			next[i] = min(known[i], n.bound(q, method))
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
