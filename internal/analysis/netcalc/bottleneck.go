package netcalc

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

// Bottleneck is the hop that adds most to a bound, and the traffic that causes its delay.
type Bottleneck struct {
	From, To string
	Rate     int64 // bit/s
	Delay    time.Duration
	// Key is the topology key that declares this hop's delay.
	Key string
	// Contributors are the largest three, the largest first.
	Contributors []Contributor
}

// Contributor is one flow's, task's or service's share of the bursts that meet at a hop.
type Contributor struct {
	Kind    string // "flow", "task" or "service"
	Name    string
	Percent float64
	// Faulty names a sender if much of this share is there only when that sender is faulty.
	Faulty string
}

// delays gives the bounds by which a path is chosen: those of one round, or of all traffic.
type delays interface {
	elapsedAt(v *visit) float64
	delayOf(q *queue) float64
}

type baseDelays struct{}

func (baseDelays) elapsedAt(v *visit) float64 { return v.elapsed }

func (baseDelays) delayOf(q *queue) float64 { return q.delay }

// slowestQueue follows the slowest path back from its last queue visit, and returns the queue
// with the longest delay. Among equals it takes the first on the path, which causes the
// others to be unbounded. The uplink competes too, unless it is nil.
func slowestQueue(last queueVisit, d delays, uplink *queue) *queue {
	slowest := last.queue
	for len(last.from) > 0 {
		last = slices.MaxFunc(last.from, func(a, b queueVisit) int {
			return cmp.Compare(d.elapsedAt(a.visit)+d.delayOf(a.queue), d.elapsedAt(b.visit)+d.delayOf(b.queue))
		})
		if d.delayOf(last.queue) >= d.delayOf(slowest) {
			slowest = last.queue
		}
	}
	if uplink != nil && d.delayOf(uplink) >= d.delayOf(slowest) {
		return uplink
	}
	return slowest
}

const namedContributors = 3

// bottleneckAt weighs the traffic of the queue's priority and above by the bursts with which it
// enters the network, or by its rates if the queue has no bound. Collides, unless it is nil,
// says which correct senders' traffic can be there at the time in question.
func bottleneckAt(q *queue, delay float64, collides func(*route) bool) *Bottleneck {
	p := q.port
	weigh := func(b bucket, copies float64) float64 {
		if delay == infinite {
			return copies * b.rate
		}
		return copies * b.burst
	}
	type share struct {
		correct, added float64
		faulty         string
	}
	shares := map[Contributor]*share{}
	for v := range q.visits {
		r := v.route
		name := contributorOf(r.Channel)
		if shares[name] == nil {
			shares[name] = &share{}
		}
		s, correct := shares[name], 0.0
		if collides == nil || collides(r) {
			correct = weigh(r.sent, max(1, v.correctCopies))
		}
		s.correct += correct
		if v.index >= 0 && (r.babbles || r.suspect != nil) && weigh(r.admitted, v.copies)-correct > s.added {
			s.added = weigh(r.admitted, v.copies) - correct
			s.faulty = r.Source
		}
	}
	var all []Contributor
	var total float64
	for c, s := range shares {
		c.Percent = s.correct
		if s.added > s.correct || s.added > 0 && c.Kind == "task" && s.added >= s.correct/2 {
			c.Percent, c.Faulty = s.correct+s.added, s.faulty
		}
		if c.Percent > 0 {
			all = append(all, c)
		}
	}
	slices.SortFunc(all, func(a, b Contributor) int {
		return cmp.Or(cmp.Compare(b.Percent, a.Percent), cmp.Compare(a.Name, b.Name), cmp.Compare(a.Kind, b.Kind))
	})
	for _, c := range all {
		total += c.Percent
	}
	all = slices.Clone(all[:min(len(all), namedContributors)])
	for i := range all {
		all[i].Percent *= 100 / total
	}
	return &Bottleneck{
		From: p.from, To: p.to, Rate: p.spec.Rate, Key: p.spec.Key,
		Delay: toDuration(delay + float64(p.spec.Propagation)), Contributors: all,
	}
}

func contributorOf(c *plan.Channel) Contributor {
	switch {
	case c.Task != "":
		return Contributor{Kind: "task", Name: c.Task}
	case c.Flow != "":
		return Contributor{Kind: "flow", Name: c.Flow}
	}
	return Contributor{Kind: "service", Name: c.Pipe}
}
