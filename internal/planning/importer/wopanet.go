package importer

import (
	"cmp"
	"strings"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

// Sizes in an AFDX frame, in bytes (ARINC 664, part 7).
const (
	minPayloadBytes   = 17
	afdxOverheadBytes = 67 // everything except the payload, including gapBytes
	gapBytes          = 20 // the preamble and inter-frame gap, which max_frame does not count
)

const capacityAttribute = "transmission-capacity"

type wopanetReader struct {
	*network
	rate      int64 // the network's default link rate, in bit/s
	overhead  int64 // the network's default frame overhead, in bytes
	connected map[[2]*device]bool
	policies  map[*device]topology.Queueing
}

func (n *network) readWOPANet(root *element) {
	n.format = "WOPANet XML"
	w := &wopanetReader{
		network: n, overhead: afdxOverheadBytes,
		connected: map[[2]*device]bool{}, policies: map[*device]topology.Queueing{},
	}
	for i, e := range root.childrenNamed("network") {
		if i > 0 {
			e.errorf("this is a second <network>; give each a file of its own")
		}
		w.readSettings(e)
	}
	for _, e := range root.childrenNamed("station", "switch") {
		w.readDevice(e)
	}
	for _, e := range root.childrenNamed("link") {
		w.readLink(e)
	}
	for _, e := range root.childrenNamed("flow") {
		w.readFlow(e)
	}
	w.chooseQueueing()
	n.noteUnused(root)
}

func (w *wopanetReader) parseAttribute(e *element, name string, m quantitySpec, defaultUnit string) int64 {
	return w.parseQuantity(e.location, name, e.attr(name), m, defaultUnit)
}

// noteUnsupported adds a note if an attribute is set to none of the supported values.
// The note says that it was treated as replacement.
func (w *wopanetReader) noteUnsupported(e *element, name, replacement string, supported ...string) {
	value := e.attr(name)
	for _, a := range supported {
		if strings.EqualFold(value, a) {
			return
		}
	}
	if value != "" {
		w.note("values of "+name+" taken as "+replacement, printable(value))
	}
}

func (w *wopanetReader) readSettings(e *element) {
	w.name, w.rate = e.attr("name"), w.parseAttribute(e, capacityAttribute, rateSpec, "bps")
	w.overhead = w.overheadOf(e)
	w.noteUnsupported(e, "technology", "AFDX", "AFDX")
	w.noteUnsupported(e, "x-type", "full duplex", "FULL")
	w.noteUnsupported(e, "shortest-path-policy", "the least latency", "DIJKSTRA")
}

func (w *wopanetReader) overheadOf(e *element) int64 {
	if e.attr("overhead") == "" {
		return w.overhead
	}
	return w.parseAttribute(e, "overhead", overheadSpec, "B")
}

func (w *wopanetReader) readDevice(e *element) {
	name := e.requiredAttr("name")
	d := &device{
		location: e.location,
		id:       name,
		name:     name,
		station:  e.name == "station",
		rate:     w.parseAttribute(e, capacityAttribute, rateSpec, "bps"),
	}
	if d.latency = time.Duration(w.parseAttribute(e, "tech-latency", latencySpec, "us")); d.station && d.latency > 0 {
		w.note("end systems whose tech-latency is left out, so add it to their flows' bounds", printable(name))
	}
	w.policies[d] = w.readPolicy(e)
	w.noteUnsupported(e, "switching-technique", "store and forward, which is never quicker", "STORE_AND_FORWARD")
	if name != "" {
		w.declare(d)
	}
}

func (w *wopanetReader) readLink(e *element) {
	a := w.find(e.location, e.requiredAttr("from"))
	b := w.find(e.location, e.requiredAttr("to"))
	if a == nil || b == nil {
		return
	}
	own := w.parseAttribute(e, capacityAttribute, rateSpec, "bps")
	c := &cable{ends: [2]*device{a, b}, rate: cmp.Or(slower(own, slower(a.rate, b.rate)), w.rate)}
	if c.rate < own {
		w.note("cables slowed to the capacity of a device at their end", c.String())
	}
	w.cables = append(w.cables, c)
	w.connected[[2]*device{a, b}], w.connected[[2]*device{b, a}] = true, true
}

func (w *wopanetReader) readFlow(e *element) {
	payload := w.parseQuantity(e.location, "max-payload", e.requiredAttr("max-payload"), sizeSpec, "B")
	overhead := w.overheadOf(e)
	f := &flow{
		location:    e.location,
		name:        e.requiredAttr("name"),
		from:        w.findStation(e.location, e.requiredAttr("source")),
		period:      time.Duration(w.parseQuantity(e.location, "period", e.requiredAttr("period"), periodSpec, "ms")),
		jitter:      time.Duration(w.parseAttribute(e, "jitter", jitterSpec, "ms")),
		frameBytes:  int(max(minPayloadBytes, payload) + overhead - gapBytes),
		headerBytes: int(max(0, overhead-gapBytes)),
	}
	if f.deadline = f.period; e.attr("deadline") != "" {
		f.deadline = time.Duration(w.parseAttribute(e, "deadline", deadlineSpec, "ms"))
	}
	if least := e.attr("min-payload"); least != "" && least != e.attr("max-payload") {
		w.note("flows whose min-payload is left out", printable(f.name))
	}
	f.priority = w.readPriority(e, f.name)
	for _, t := range e.childrenNamed("target") {
		if to := w.findStation(t.location, t.requiredAttr("name")); to != nil && f.from != nil {
			f.targets = append(f.targets, target{to, w.readPath(t, f.from, to)})
		}
	}
	w.flows = append(w.flows, f)
}

// readPath returns the devices between from and to. The file may list or omit either end of the path.
func (w *wopanetReader) readPath(e *element, from, to *device) (via []*device) {
	steps, last := e.childrenNamed("path"), from
	for i, step := range steps {
		d := w.find(step.location, step.requiredAttr("node"))
		switch {
		case d == nil:
			return nil
		case i == 0 && d == from:
			continue
		case !w.connected[[2]*device{last, d}]:
			step.errorf("no link joins %.128q and %.128q; list every device on the way", last.id, d.id)
			return nil
		case i < len(steps)-1 || d != to:
			via = append(via, d)
		}
		last = d
	}
	if len(via) > 0 && last != to && !w.connected[[2]*device{last, to}] {
		e.errorf("the path to %.128q ends at %.128q; complete it", to.id, last.id)
	}
	return via
}
