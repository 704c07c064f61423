package netcalc

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// builder turns the routes of a plan's channels into a network of queues.
type builder struct {
	network
	opts    Options
	index   *tablewalk.Index
	visited int // how many visits have been added
}

func buildNetwork(p *plan.Plan, opts Options) (*network, error) {
	// A babbling sender can push stamps out of a switch's memory, so that duplicates pass.
	b := &builder{opts: opts, index: tablewalk.NewIndex(p, tablewalk.Options{KeepDuplicates: opts.Babble})}
	b.addPorts(p)
	sent := sources(p, opts.FIFO)
	for i := range p.Channels {
		c := &p.Channels[i]
		if err := b.addChannel(c, sent[senderOf(c)]); err != nil {
			return nil, fmt.Errorf("vl %d, from %s on plane %s, %w; see 'xtplan verify'", c.VL, c.Source, c.Plane, err)
		}
	}
	return &b.network, nil
}

// addPorts adds one port for each cable, at the index of the cable's ID.
func (b *builder) addPorts(p *plan.Plan) {
	net := &p.Topology.Network
	specs := linkload.NewSpecs(p.Topology)
	for _, cable := range b.index.Cables {
		out := &port{from: cable.From, to: cable.To, spec: specs.Between(cable.From, cable.To)}
		out.rate = float64(out.spec.Rate) / 1e9
		if position, _, isSwitch := strings.Cut(cable.From, "@"); isSwitch {
			out.passive = slices.Contains(net.Passive, position)
			out.latency = float64(net.SwitchLatency)
		}
		b.ports = append(b.ports, out)
	}
}

// queue returns the queue of a class at the port that feeds the cable, and creates it on first use.
func (b *builder) queue(cable *tablewalk.Cable, class int) *queue {
	p := b.ports[cable.ID]
	if p.queues[class] == nil {
		p.queues[class] = &queue{id: len(b.queues), port: p, class: class, delay: infinite}
		b.queues = append(b.queues, p.queues[class])
	}
	return p.queues[class]
}

func (b *builder) addChannel(c *plan.Channel, s source) error {
	walked := b.index.Walk(c)
	babble := b.opts.Babble || b.opts.BabbleServices && c.Pipe != ""
	switch {
	case walked.Entry == nil:
		return errors.New("is dropped as it enters")
	case s.rate == 0:
		return errors.New("belongs to no flow and no round")
	case babble && walked.Entry.Police == nil:
		return errors.New("is not policed, so nothing limits a babbler")
	case walked.Loops:
		return errors.New("loops")
	}
	release := &visit{bucket: s.bucket, fixedBucket: true}
	r := b.newRoute(c, walked, release, s.class)
	if i := slices.IndexFunc(c.Destinations, func(to string) bool { return r.arrivals[to] == nil }); i >= 0 {
		return fmt.Errorf("never reaches %s", c.Destinations[i])
	}
	if babble {
		r.visits[0].bucket = policerBucket(r.police)
		r.visits[0].fixedBucket = true
	}
	b.addVisit(release, c)
	for _, v := range r.visits {
		b.addVisit(v, c)
	}
	b.routes = append(b.routes, r)
	return nil
}

// newRoute puts a queue on every hop of a channel. Release is the visit at the source.
func (b *builder) newRoute(c *plan.Channel, walked *tablewalk.Route, release *visit, class int) route {
	r := route{
		Channel: c, uplink: b.queue(walked.Hops[0].Cable, class), sent: release.bucket, police: walked.Entry.Police,
		arrivals: map[string][]passage{},
	}
	for _, at := range walked.Visits {
		v := &visit{dropsDuplicates: at.DropsDuplicates}
		if !at.DropsDuplicates { // duplicates arrive over several cables, so no one cable shapes them
			v.cable = b.ports[at.In[0].Cable.ID]
		}
		r.visits = append(r.visits, v)
	}
	for _, hop := range walked.Hops {
		p := passage{release, b.queue(hop.Cable, class)}
		if hop.From != nil {
			p.visit = r.visits[hop.From.ID]
		}
		p.out = append(p.out, p.queue)
		if hop.To != nil {
			next := r.visits[hop.To.ID]
			next.from = append(next.from, p)
		} else if !hop.Cable.ToSwitch {
			r.arrivals[hop.Cable.To] = append(r.arrivals[hop.Cable.To], p)
		}
	}
	return r
}

// addVisit adds a visit to its queues. All visits that lead to it must have been added.
func (b *builder) addVisit(v *visit, c *plan.Channel) {
	b.visited++
	v.order = b.visited
	for _, p := range v.from {
		if v.dropsDuplicates {
			v.rate = max(v.rate, p.rate)
			v.frame = p.frame
		} else if !v.fixedBucket {
			v.rate += p.rate
			v.frame = p.frame
		}
	}
	for _, q := range v.out {
		q.add(v)
		q.port.carriesTasks = q.port.carriesTasks || c.Kind != plan.Flow
	}
}
