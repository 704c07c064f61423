package netcalc

import (
	"math"

	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// Sizes are in bits on the wire and times in nanoseconds, so rates are in bit/ns.

var infinite = math.Inf(1)

// The classes, which index a port's queues.
const (
	low = iota
	high
)

// network is a plan as queues, and the traffic between them.
type network struct {
	ports  []*port
	queues []*queue // that carry anything
	routes []route
}

// port is one direction of a cable, and what feeds it.
type port struct {
	from, to string
	spec     linkload.Spec
	rate     float64
	latency  float64
	passive  bool // the cable goes on through a joint, with no queue
	tasks    bool
	queues   [2]*queue
}

// queue is one class of a port.
type queue struct {
	id       int
	port     *port
	class    int
	inputs   []input
	rate     float64
	frame    float64 // the longest
	delay    float64 // latency, waiting and transmission
	diverged bool
}

// input is the traffic that reaches a queue over one cable.
type input struct {
	cable  *port // nil at a source, and where duplicates are dropped
	visits []*visit
	rate   float64
	frame  float64
}

// visit is one channel's traffic as it reaches a device over one cable, or as
// it is released. All copies that meet in a rule make one visit.
type visit struct {
	order  int // above that of every visit that leads here
	cable  *port
	from   []passage
	out    []*queue
	bucket      // of all the copies together
	given  bool // the bucket does not follow from the visits before
	first  bool // only the first copy of each frame goes on
	// elapsed is the longest time since the first switch. result sets it.
	elapsed float64
}

// passage is the way of a visit's frames through a queue.
type passage struct {
	*visit
	queue *queue
}

// route is what the tables do with a channel.
type route struct {
	*plan.Channel
	uplink   *queue
	sent     bucket
	police   *plan.Police
	visits   []*visit // in order, from the first switch
	arrivals map[string][]passage
}

// grow lets each burst gain what can catch up with it in the queue before.
func (v *visit) grow() {
	if v.given {
		return
	}
	v.burst = 0
	for _, p := range v.from {
		if burst := p.burst + p.rate*p.queue.delay; v.first {
			v.burst = max(v.burst, burst) // the first copy is no later than the slowest way allows
		} else {
			v.burst += burst
		}
	}
}

func (q *queue) add(v *visit) {
	at := 0
	for at < len(q.inputs) && q.inputs[at].cable != v.cable {
		at++
	}
	if at == len(q.inputs) {
		q.inputs = append(q.inputs, input{cable: v.cable})
	}
	in := &q.inputs[at]
	in.visits = append(in.visits, v)
	in.rate = in.rate + v.rate
	in.frame = max(in.frame, v.frame)
	q.rate, q.frame = q.rate+v.rate, max(q.frame, v.frame)
}

// percent is the load of the given class and those above it.
func (p *port) percent(class int) (sum float64) {
	for _, q := range p.queues[class:] {
		if q != nil {
			sum += 100 * q.rate / p.rate
		}
	}
	return sum
}

// hop is the time from entering the queue's device to entering the next.
func (q *queue) hop() float64 { return q.delay + float64(q.port.spec.Propagation) }
