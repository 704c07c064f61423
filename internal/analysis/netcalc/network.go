package netcalc

import (
	"math"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
)

// Sizes are in bits on the wire and times in nanoseconds, so rates are in bit/ns.

var infinite = math.Inf(1)

// network is a plan as queues, and the traffic between them.
type network struct {
	ports  []*port
	queues []*queue // only those that carry traffic
	routes []*route
	visits int // how many there are, over all routes
	// inputExcess and portExcess are scratch space for the traffic that faulty senders add.
	inputExcess, portExcess *excess
}

// port is an output port of a node or a switch, with the cable that it feeds.
type port struct {
	from, to     string
	spec         wire.Port
	rate         float64
	latency      float64
	carriesTasks bool
	queues       [wire.Priorities]*queue
	inputs       []input
}

// queue is the queue of one priority at a port.
type queue struct {
	id       int
	port     *port
	priority int
	rate     float64 // in the long run, when all senders are correct
	frame    float64 // the longest frame
	delay    float64 // the bound on switch latency, queueing and transmission together
	diverged bool
}

// input is the traffic that reaches a port over one cable.
type input struct {
	cable  *port // nil at a source, and where duplicates are dropped
	visits []*visit
}

// route is what the tables do with a channel.
type route struct {
	*plan.Channel
	priority int
	uplink   *queue
	police   *plan.Police
	gate     *plan.Gate // set only if the sender may be faulty
	// entering is the most frames that the entry rule passes, or the zero bucket if nothing limits them.
	entering bucket
	// sent is what a correct sender releases, and admitted the most that the entry rule passes.
	sent, admitted bucket
	// babbles means that the sender is always taken to send all that is admitted. Otherwise
	// suspect, if it is not nil, says in which role the sender may be one of the faulty ones.
	babbles  bool
	suspect  *suspect
	visits   []*visit // in topological order, from the entry switch
	arrivals map[string][]queueVisit

	// A task's route has the rounds that use it. Its visits start at firstVisit in their lists.
	rounds     []*round
	firstVisit int
}

// visit is one channel's traffic as it reaches a device over one cable, or as
// it is released. All copies that match one rule make one visit.
type visit struct {
	route    *route
	priority int // the route's, kept here because the inner loops read it
	index    int // in the route's visits, or -1 for the release
	order    int // the topological order: higher than that of every visit that leads here
	from     []queueVisit
	// copies is how many copies of a frame may come. Fewer come of a correct sender's if
	// switches drop duplicates, because only a faulty sender can make a switch forget a frame.
	copies, correctCopies float64
	dropsDuplicates       bool // only the first copy of each frame is forwarded
	// elapsed is the longest time that a copy has taken since the entry switch, and queued
	// the most time that the copies have spent in ports since then, summed over the copies.
	elapsed, queued float64
	// longestQueued is the most time that one copy has spent in ports since the entry switch.
	longestQueued float64
}

// queueVisit is a visit together with one of the queues through which its frames leave.
type queueVisit struct {
	*visit
	queue *queue
}

// update sets the visit's times from those of the visits before it.
func (v *visit) update() {
	v.elapsed, v.queued, v.longestQueued = 0, 0, 0
	for _, p := range v.from {
		v.elapsed = max(v.elapsed, p.elapsed+p.queue.hopDelay())
		v.longestQueued = max(v.longestQueued, p.longestQueued+p.queue.delay)
		v.queued += p.queued + p.copies*p.queue.delay
	}
	if v.dropsDuplicates {
		v.queued = v.longestQueued // the first copy is no later than the slowest path allows
	}
}

// traffic returns what the visit carries unless its sender is one of the f faulty ones.
// A burst grows in each port by rate × delay.
func (v *visit) traffic() bucket {
	r := v.route
	switch {
	case v.index < 0:
		return r.sent
	case r.babbles:
		return v.faultyTraffic()
	}
	queued := v.queued
	if v.correctCopies < v.copies {
		queued = v.correctCopies * v.longestQueued
	}
	return bucket{
		burst: v.correctCopies*(r.sent.burst+r.sent.rate*r.uplink.delay) + r.sent.rate*queued,
		rate:  v.correctCopies * r.sent.rate,
		frame: r.sent.frame,
	}
}

// faultyTraffic returns what the visit carries if its sender sends all that the entry rule admits.
func (v *visit) faultyTraffic() bucket {
	b := v.route.admitted
	return bucket{burst: v.copies*b.burst + b.rate*v.queued, rate: v.copies * b.rate, frame: b.frame}
}

// mayBeFaulty reports whether the visit's traffic depends on which senders are faulty. A faulty
// sender's own port does not: nothing is promised for the frames that wait there.
func (v *visit) mayBeFaulty() bool { return v.index >= 0 && v.route.suspect != nil }

// add makes a visit's traffic leave through the queue. It came over the given cable.
func (q *queue) add(v *visit, cable *port) {
	p := q.port
	at := 0
	for at < len(p.inputs) && p.inputs[at].cable != cable {
		at++
	}
	if at == len(p.inputs) {
		p.inputs = append(p.inputs, input{cable: cable})
	}
	p.inputs[at].visits = append(p.inputs[at].visits, v)
	p.carriesTasks = p.carriesTasks || v.route.Kind != plan.Flow
	b := v.traffic()
	q.rate += b.rate
	q.frame = max(q.frame, b.frame)
	if v.mayBeFaulty() {
		q.frame = max(q.frame, v.route.admitted.frame)
	}
}

// loadPercent is the long-run load of the given priority and those above it.
func (p *port) loadPercent(priority int) (sum float64) {
	for _, q := range p.queues[priority:] {
		if q != nil {
			sum += 100 * q.rate / p.rate
		}
	}
	return sum
}

// longestFrameBelow returns the longest frame of a priority below the given one, or 0.
func (p *port) longestFrameBelow(priority int) (frame float64) {
	for _, q := range p.queues[:priority] {
		if q != nil {
			frame = max(frame, q.frame)
		}
	}
	return frame
}

// hopDelay bounds the time from entering the queue's device to entering the next.
func (q *queue) hopDelay() float64 { return q.delay + float64(q.port.spec.Propagation) }
