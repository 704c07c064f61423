package netcalc

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
)

// builder turns the routes of a plan's channels into a network of queues.
type builder struct {
	network
	opts   Options
	model  *wire.Model
	budget *faultBudget
	skew   time.Duration
	// index follows a correct sender's frames. allCopies also follows the duplicates that
	// switches drop, which pass if a faulty sender pushes their stamps out of a switch's memory.
	index, allCopies *tablewalk.Index
	// hasCopies marks the tasks that send each message several times. Each copy pushes the one
	// before it out of a switch's memory, so their duplicates may pass even from a correct sender.
	hasCopies map[string]bool
}

func buildNetwork(p *plan.Plan, opts Options) (*network, error) {
	b := &builder{
		opts:   opts,
		model:  wire.NewModel(p.Topology),
		budget: newFaultBudget(p),
		skew:   p.Topology.Network.ClockSkew,
	}
	b.index = tablewalk.NewIndex(p, tablewalk.Options{})
	b.allCopies = b.index
	b.hasCopies = map[string]bool{}
	for _, t := range p.Tasks {
		b.hasCopies[t.Name] = t.Rounds[0].Copies > 1
	}
	if dropsDuplicates(p) {
		b.allCopies = tablewalk.NewIndex(p, tablewalk.Options{KeepDuplicates: true})
	}
	for _, cable := range b.index.Cables { // both indexes number the cables alike
		spec := b.model.Port(cable.From, cable.To)
		b.ports = append(b.ports, &port{
			from: cable.From, to: cable.To, spec: spec, rate: float64(spec.Rate) / 1e9, latency: float64(spec.Latency),
		})
	}
	sent := sources(p)
	for i := range p.Channels {
		c := &p.Channels[i]
		if err := b.addChannel(c, sent[trafficKeyOf(c)]); err != nil {
			return nil, fmt.Errorf("vl %d, from %s on plane %s, %w; see 'xtplan verify'", c.VL, c.Source, c.Plane, err)
		}
	}
	b.inputExcess, b.portExcess = newExcess(b.budget), newExcess(b.budget)
	return &b.network, nil
}

func dropsDuplicates(p *plan.Plan) bool {
	return slices.ContainsFunc(p.Switches, func(s plan.Switch) bool {
		return slices.ContainsFunc(s.Rules, func(r plan.Rule) bool { return r.Once > 0 })
	})
}

// queue returns the queue of a priority at the port that feeds the cable, and creates it on first use.
func (b *builder) queue(cable *tablewalk.Cable, priority int) *queue {
	p := b.ports[cable.ID]
	if p.queues[priority] == nil {
		p.queues[priority] = &queue{id: len(b.queues), port: p, priority: priority, delay: infinite}
		b.queues = append(b.queues, p.queues[priority])
	}
	return p.queues[priority]
}

func (b *builder) addChannel(c *plan.Channel, sent bucket) error {
	r := &route{Channel: c, sent: sent, arrivals: map[string][]queueVisit{}}
	if !b.opts.FIFO {
		r.priority = b.model.Priority(c.Task, c.Flow)
	}
	// Any number of a job's executors may be faulty, so all senders of services are taken to be.
	r.babbles = b.opts.Senders == AllBabble || b.opts.Senders != AllCorrect && c.Pipe != ""
	if b.opts.Senders == ToleratedFaults && !r.babbles {
		r.suspect = b.budget.suspectOf(c)
	}
	index := b.index
	needsPolicer := r.babbles || r.suspect != nil
	if needsPolicer || b.hasCopies[c.Task] {
		index = b.allCopies
	}
	walked := index.Walk(c)
	switch {
	case walked.Entry == nil:
		return errors.New("is dropped as it enters")
	case sent.rate == 0:
		return errors.New("belongs to no flow and no round")
	case needsPolicer && walked.Entry.Police == nil:
		return errors.New("is not policed, so nothing limits a babbler")
	case walked.Loops:
		return errors.New("loops")
	}
	r.uplink = b.queue(walked.Hops[0].Cable, r.priority)
	r.police = walked.Entry.Police
	r.entering = enteringFrames(walked.Entry, b.skew)
	if needsPolicer {
		r.admitted = policerBucket(r.police, r.uplink.port.rate)
		if gate := walked.Entry.Gate; gate != nil {
			r.gate, r.admitted = gate, gateBucket(gate, r.police, b.skew)
		}
	}
	b.addVisits(r, walked, index != b.index && !b.hasCopies[c.Task])
	if i := slices.IndexFunc(c.Destinations, func(to string) bool { return r.arrivals[to] == nil }); i >= 0 {
		return fmt.Errorf("never reaches %s", c.Destinations[i])
	}
	b.routes = append(b.routes, r)
	return nil
}

// addVisits puts the route's traffic into a queue on every hop.
func (b *builder) addVisits(r *route, walked *tablewalk.Route, keepsDuplicates bool) {
	b.visits++
	r.uplink.add(&visit{route: r, priority: r.priority, index: -1, order: b.visits}, nil)
	var correctCopies map[cableUse]float64
	if keepsDuplicates {
		correctCopies = copiesByCable(b.index.Walk(r.Channel))
	}
	visits := make([]visit, len(walked.Visits))
	r.visits = make([]*visit, len(visits))
	for i, at := range walked.Visits {
		b.visits++
		v := &visits[i]
		*v = visit{
			route:           r,
			priority:        r.priority,
			index:           i,
			order:           b.visits,
			from:            v.from,
			dropsDuplicates: at.DropsDuplicates,
		}
		r.visits[i] = v
		if len(at.Out) == 0 {
			continue
		}
		v.copies = at.Out[0].Copies
		v.correctCopies = at.Out[0].Copies
		if copies, known := correctCopies[useOf(at.In[0])]; known {
			v.correctCopies = min(v.copies, copies)
		}
		var cable *port
		if !at.DropsDuplicates { // duplicates arrive over several cables, so no one cable shapes them
			cable = b.ports[at.In[0].Cable.ID]
		}
		for _, hop := range at.Out {
			p := queueVisit{v, b.queue(hop.Cable, r.priority)}
			p.queue.add(v, cable)
			if hop.To != nil {
				visits[hop.To.ID].from = append(visits[hop.To.ID].from, p)
			} else if !hop.Cable.ToSwitch {
				r.arrivals[hop.Cable.To] = append(r.arrivals[hop.Cable.To], p)
			}
		}
	}
}

// cableUse is a cable, and the id that a channel's frames have on it.
type cableUse struct {
	cable int
	vl    uint16
}

func useOf(hop *tablewalk.Hop) cableUse { return cableUse{hop.Cable.ID, hop.VL} }

func copiesByCable(walked *tablewalk.Route) map[cableUse]float64 {
	copies := make(map[cableUse]float64, len(walked.Hops))
	for _, hop := range walked.Hops {
		copies[useOf(hop)] += hop.Copies
	}
	return copies
}
