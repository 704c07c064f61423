package netcalc

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// tracer follows channels through the tables.
type tracer struct {
	network
	opts    Options
	home    map[string]string
	cables  map[[2]string]*port
	sockets map[*port]socket // by the cable that leads in; none at a node
	visited int
	leaders map[*plan.Rule]*plan.Rule
}

// socket is the port of a switch at which a cable ends.
type socket struct {
	rules map[uint16]*plan.Rule
	out   map[int]*port // all of that switch
}

func trace(p *plan.Plan, opts Options) (*network, error) {
	t := &tracer{opts: opts, home: servicespec.Homes(p.Topology), cables: map[[2]string]*port{}, sockets: map[*port]socket{}}
	if !opts.Babble { // a babbler can make switches forget
		t.leaders = dedup.Leaders(p)
	}
	t.wire(p)
	sent := sources(p, opts.FIFO)
	for i := range p.Channels {
		c := &p.Channels[i]
		if err := t.follow(c, sent[senderOf(c)]); err != nil {
			return nil, fmt.Errorf("vl %d, from %s on plane %s, %w; see 'xtplan verify'", c.VL, c.Source, c.Plane, err)
		}
	}
	return &t.network, nil
}

func (t *tracer) wire(p *plan.Plan) {
	net, harness := &p.Topology.Network, linkload.NewHarness(p.Topology)
	cable := func(from, to string) *port {
		c := t.cables[[2]string{from, to}]
		if c == nil {
			c = &port{from: from, to: to, spec: harness.Between(from, to)}
			c.rate = float64(c.spec.Rate) / 1e9
			if position, _, isSwitch := strings.Cut(from, "@"); isSwitch {
				c.passive, c.latency = slices.Contains(net.Passive, position), float64(net.SwitchLatency)
			}
			t.cables[[2]string{from, to}], t.ports = c, append(t.ports, c)
		}
		return c
	}
	for _, s := range p.Switches {
		out, rules := map[int]*port{}, map[int]map[uint16]*plan.Rule{}
		for _, end := range s.Ports {
			out[end.Port], rules[end.Port] = cable(s.Name, end.Peer), map[uint16]*plan.Rule{}
		}
		for _, end := range s.Ports {
			t.sockets[cable(end.Peer, s.Name)] = socket{rules[end.Port], out}
		}
		for i, r := range s.Rules {
			if rules[r.In] != nil {
				rules[r.In][r.VL] = &s.Rules[i]
			}
		}
	}
}

func (t *tracer) queue(p *port, class int) *queue {
	if p.queues[class] == nil {
		p.queues[class] = &queue{id: len(t.queues), port: p, class: class, delay: infinite}
		t.queues = append(t.queues, p.queues[class])
	}
	return p.queues[class]
}

func (t *tracer) follow(c *plan.Channel, s source) error {
	uplink := t.cables[[2]string{c.Source, t.home[c.Source] + "@" + c.Plane}]
	entry := t.sockets[uplink].rules[c.VL]
	babble := t.opts.Babble || t.opts.BabbleServices && c.Pipe != ""
	switch {
	case entry == nil:
		return errors.New("is dropped as it enters")
	case s.rate == 0:
		return errors.New("belongs to no flow and no round")
	case babble && entry.Police == nil:
		return errors.New("is not policed, so nothing limits a babbler")
	}
	w := walk{tracer: t, class: s.class, seen: map[*plan.Rule]*visit{}}
	w.route = route{Channel: c, uplink: t.queue(uplink, s.class), sent: s.bucket, police: entry.Police, arrivals: map[string][]passage{}}
	release := &visit{bucket: s.bucket, given: true, out: []*queue{w.uplink}}
	if !w.cross(passage{release, w.uplink}, c.VL) {
		return errors.New("loops")
	}
	if i := slices.IndexFunc(c.Destinations, func(to string) bool { return w.arrivals[to] == nil }); i >= 0 {
		return fmt.Errorf("never reaches %s", c.Destinations[i])
	}
	slices.Reverse(w.visits)
	if babble {
		w.visits[0].bucket, w.visits[0].given = admitted(entry.Police), true
	}
	t.enter(release, c)
	for _, v := range w.visits {
		t.enter(v, c)
	}
	t.routes = append(t.routes, w.route)
	return nil
}

// enter adds a visit to its queues, after all visits that lead to it.
func (t *tracer) enter(v *visit, c *plan.Channel) {
	t.visited++
	v.order = t.visited
	for _, p := range v.from {
		if v.first {
			v.rate, v.frame = max(v.rate, p.rate), p.frame
		} else if !v.given {
			v.rate, v.frame = v.rate+p.rate, p.frame
		}
	}
	for _, q := range v.out {
		q.add(v)
		q.port.tasks = q.port.tasks || c.Kind != plan.Flow
	}
}

// walk is a depth-first search of one channel's rules.
type walk struct {
	*tracer
	route
	class int
	seen  map[*plan.Rule]*visit // nil while the search is still beyond that rule
}

// cross takes frames over a cable and all the way on. It reports false for a loop.
func (w *walk) cross(p passage, vl uint16) bool {
	cable := p.queue.port
	at, isSwitch := w.sockets[cable]
	rule := at.rules[vl]
	if !isSwitch {
		w.arrivals[cable.to] = append(w.arrivals[cable.to], p)
	}
	if rule == nil {
		return true
	}
	leader, first := w.leaders[rule]
	if first {
		rule, cable = leader, nil // they come over several cables, so none shapes them
	}
	if v, ok := w.seen[rule]; ok {
		if v != nil {
			v.from = append(v.from, p)
		}
		return v != nil
	}
	v := &visit{cable: cable, first: first, from: []passage{p}}
	w.seen[rule] = nil
	for _, number := range rule.Out {
		if at.out[number] == nil {
			continue
		}
		q := w.queue(at.out[number], w.class)
		v.out = append(v.out, q)
		if !w.cross(passage{v, q}, cmp.Or(rule.SetVL, rule.VL)) {
			return false
		}
	}
	w.seen[rule], w.visits = v, append(w.visits, v)
	return true
}
