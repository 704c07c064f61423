package netcalc

import (
	"math"

	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// Sizes are in bits on the wire and times in nanoseconds, so rates are in bit/ns.

var infinite = math.Inf(1)

// The priority classes, which index a port's queues.
const (
	low = iota
	high
)

// network is a plan as queues, and the traffic between them.
type network struct {
	ports  []*port
	queues []*queue // only those that carry traffic
	routes []route
}

// port is an output port of a node or a switch, with the cable that it feeds.
type port struct {
	from, to     string
	spec         linkload.Spec
	rate         float64
	latency      float64
	passive      bool // the port is a passive connector, with no queue
	carriesTasks bool
	queues       [2]*queue
}

// queue is the queue of one priority class at a port.
type queue struct {
	id       int
	port     *port
	class    int
	inputs   []input
	rate     float64
	frame    float64 // the longest frame
	delay    float64 // the bound on switch latency, queueing and transmission together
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
// it is released. All copies that match one rule make one visit.
type visit struct {
	order           int // the topological order: higher than that of every visit that leads here
	cable           *port
	from            []passage
	out             []*queue
	bucket               // of all the copies together
	fixedBucket     bool // the bucket is a source's or a policer's, and does not depend on earlier visits
	dropsDuplicates bool // only the first copy of each frame is forwarded
	// elapsed is the longest time since the entry switch. network.result sets it.
	elapsed float64
}

// passage is a visit together with one of the queues through which its frames leave.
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
	visits   []*visit // in topological order, from the entry switch
	arrivals map[string][]passage
}

// updateBurst sets the visit's burst from those before it. A burst grows in each queue by rate × delay.
func (v *visit) updateBurst() {
	if v.fixedBucket {
		return
	}
	v.burst = 0
	for _, p := range v.from {
		if burst := p.burst + p.rate*p.queue.delay; v.dropsDuplicates {
			v.burst = max(v.burst, burst) // the first copy is no later than the slowest path allows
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
	in.rate += v.rate
	in.frame = max(in.frame, v.frame)
	q.rate += v.rate
	q.frame = max(q.frame, v.frame)
}

// loadPercent is the long-run load of the given class and those above it.
func (p *port) loadPercent(class int) (sum float64) {
	for _, q := range p.queues[class:] {
		if q != nil {
			sum += 100 * q.rate / p.rate
		}
	}
	return sum
}

// hopDelay bounds the time from entering the queue's device to entering the next.
func (q *queue) hopDelay() float64 { return q.delay + float64(q.port.spec.Propagation) }
