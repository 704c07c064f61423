package importer

import (
	"cmp"
	"strings"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Bytes of an AFDX frame (ARINC 664, part 7).
const (
	leastPayload = 17
	afdxOverhead = 67 // with gapBytes
	gapBytes     = 20 // preamble and gap, which max_frame leaves out
)

const capacity = "transmission-capacity"

type wopanet struct {
	*network
	rate     int64
	overhead int64
	cabled   map[[2]*device]bool
	fifo     bool // some port is said to ignore priorities
}

func (n *network) readWOPANet(root *element) {
	n.format = "WOPANet XML"
	w := &wopanet{network: n, overhead: afdxOverhead, cabled: map[[2]*device]bool{}}
	for i, e := range root.all("network") {
		if i > 0 {
			e.fail("this is a second <network>; give each a file of its own")
		}
		w.settings(e)
	}
	for _, e := range root.all("station", "switch") {
		w.device(e)
	}
	for _, e := range root.all("link") {
		w.link(e)
	}
	for _, e := range root.all("flow") {
		w.flow(e)
	}
	n.noteUnused(root)
}

func (w *wopanet) attribute(e *element, name string, m measure, usual string) int64 {
	return w.figure(e.place, name, e.get(name), m, usual)
}

// expect notes an attribute that says other than what xtplan assumes.
func (w *wopanet) expect(e *element, name, instead string, assumed ...string) {
	value := e.get(name)
	for _, a := range assumed {
		if strings.EqualFold(value, a) {
			return
		}
	}
	if value != "" {
		w.note("values of "+name+" taken as "+instead, shown(value))
	}
}

func (w *wopanet) settings(e *element) {
	w.name, w.rate = e.get("name"), w.attribute(e, capacity, aRate, "bps")
	w.overhead = w.overheadOf(e)
	w.expect(e, "technology", "AFDX", "AFDX")
	w.expect(e, "x-type", "full duplex", "FULL")
	w.expect(e, "shortest-path-policy", "the least latency", "DIJKSTRA")
}

func (w *wopanet) overheadOf(e *element) int64 {
	if e.get("overhead") == "" {
		return w.overhead
	}
	return w.attribute(e, "overhead", aOverhead, "B")
}

func (w *wopanet) device(e *element) {
	name := e.need("name")
	d := &device{
		place:   e.place,
		id:      name,
		name:    name,
		station: e.name == "station",
		rate:    w.attribute(e, capacity, aRate, "bps"),
	}
	if d.latency = time.Duration(w.attribute(e, "tech-latency", aLatency, "us")); d.station && d.latency > 0 {
		w.note("end systems whose tech-latency is left out, so add it to their flows' bounds", shown(name))
	}
	w.fifo = w.fifo || strings.EqualFold(e.get("service-policy"), "FIRST_IN_FIRST_OUT")
	w.expect(e, "service-policy", "first in, first out within each of two priorities", "FIRST_IN_FIRST_OUT")
	w.expect(e, "switching-technique", "store and forward, which is never quicker", "STORE_AND_FORWARD")
	if name != "" {
		w.declare(d)
	}
}

func (w *wopanet) link(e *element) {
	a := w.find(e.place, e.need("from"))
	b := w.find(e.place, e.need("to"))
	if a == nil || b == nil {
		return
	}
	own := w.attribute(e, capacity, aRate, "bps")
	c := &cable{ends: [2]*device{a, b}, rate: cmp.Or(slower(own, slower(a.rate, b.rate)), w.rate)}
	if c.rate < own {
		w.note("cables slowed to the capacity of a device at their end", c.String())
	}
	w.cables = append(w.cables, c)
	w.cabled[[2]*device{a, b}], w.cabled[[2]*device{b, a}] = true, true
}

func (w *wopanet) flow(e *element) {
	payload := w.figure(e.place, "max-payload", e.need("max-payload"), aSize, "B")
	overhead := w.overheadOf(e)
	f := &flow{
		place: e.place, name: e.need("name"), from: w.findStation(e.place, e.need("source")),
		period: time.Duration(w.figure(e.place, "period", e.need("period"), aPeriod, "ms")),
		jitter: time.Duration(w.attribute(e, "jitter", aJitter, "ms")),
		frame:  int(max(leastPayload, payload) + overhead - gapBytes), header: int(max(0, overhead-gapBytes)),
	}
	if f.deadline = f.period; e.get("deadline") != "" {
		f.deadline = time.Duration(w.attribute(e, "deadline", aDeadline, "ms"))
	}
	if least := e.get("min-payload"); least != "" && least != e.get("max-payload") {
		w.note("flows whose min-payload is left out", shown(f.name))
	}
	w.expect(e, "priority", "low", "low", "high")
	if f.priority = topology.Low; strings.EqualFold(e.get("priority"), "high") {
		if f.priority = topology.High; w.fifo {
			w.note("flows of high priority, though a service-policy is first in, first out; "+
				"for such ports, run analyze with --fifo", shown(f.name))
		}
	}
	for _, t := range e.all("target") {
		if to := w.findStation(t.place, t.need("name")); to != nil && f.from != nil {
			f.targets = append(f.targets, target{to, w.path(t, f.from, to)})
		}
	}
	w.flows = append(w.flows, f)
}

// path takes a path with or without either of its ends.
func (w *wopanet) path(e *element, from, to *device) (via []*device) {
	steps, last := e.all("path"), from
	for i, step := range steps {
		d := w.find(step.place, step.need("node"))
		switch {
		case d == nil:
			return nil
		case i == 0 && d == from:
			continue
		case !w.cabled[[2]*device{last, d}]:
			step.fail("no link joins %.128q and %.128q; list every device on the way", last.id, d.id)
			return nil
		case i < len(steps)-1 || d != to:
			via = append(via, d)
		}
		last = d
	}
	if len(via) > 0 && last != to && !w.cabled[[2]*device{last, to}] {
		e.fail("the path to %.128q ends at %.128q; complete it", to.id, last.id)
	}
	return via
}
