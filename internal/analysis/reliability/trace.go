package reliability

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/plan"
)

// route is every crossing of a cable by one frame of a channel, as the tables
// have it, each after those that lead to it. A copy that waits in a switch holds
// one bit of a word; bit 0 is the frame at its source.
type route []crossing

type crossing struct {
	cable, into int    // parts; into is -1 at a node
	from, to    uint64 // the copy that it takes, and the one that it makes
	last        bool   // no later crossing takes that copy
	reaches     uint64 // among the channel's destinations
}

type tracer struct {
	switches map[string]*plan.Switch
	parts    []part
	index    map[string]int
}

func newTracer(p *plan.Plan) *tracer {
	t := &tracer{switches: map[string]*plan.Switch{}, index: map[string]int{}}
	for i := range p.Switches {
		t.switches[p.Switches[i].Name] = &p.Switches[i]
	}
	return t
}

func (t *tracer) part(name, class string) int {
	if _, known := t.index[name]; !known {
		t.index[name], t.parts = len(t.parts), append(t.parts, part{name, class})
	}
	return t.index[name]
}

func (t *tracer) cable(a, b string) int {
	if t.switches[a] == nil || t.switches[b] != nil && b < a {
		a, b = b, a
	}
	return t.part(a+"+"+b, aCable)
}

func portTo(sw *plan.Switch, peer string) int {
	if i := slices.IndexFunc(sw.Ports, func(p plan.Port) bool { return p.Peer == peer }); i >= 0 {
		return sw.Ports[i].Port
	}
	return 0
}

// switchOf finds a node's switch on a plane.
func switchOf(switches []plan.Switch, node, plane string) int {
	return slices.IndexFunc(switches, func(sw plan.Switch) bool { return strings.HasSuffix(sw.Name, "@"+plane) && portTo(&sw, node) > 0 })
}

// A stop is a frame in a device, about to leave it.
type stop struct {
	crossings []crossing
	next      []*stop // for each crossing; nil at a node
	bit       uint64
}

// walk follows one channel.
type walk struct {
	*tracer
	channel *plan.Channel
	merged  map[string]*stop // where a switch drops duplicates
	done    []*stop          // each after all that it leads to
}

func (t *tracer) trace(p *plan.Plan, c *plan.Channel) (route, error) {
	w, source := walk{tracer: t, channel: c, merged: map[string]*stop{}}, &stop{bit: 1}
	if i := switchOf(p.Switches, c.Source, c.Plane); i >= 0 {
		w.cross(source, c.Source, p.Switches[i].Name, c.VL)
	}
	var r route
	held := source.bit
	for _, s := range slices.Backward(append(w.done, source)) {
		for i, x := range s.crossings {
			if next := s.next[i]; next != nil {
				if next.bit == 0 {
					next.bit = 1 << bits.TrailingZeros64(^held)
				}
				if x.to, held = next.bit, held|next.bit; x.to == 0 {
					return nil, fmt.Errorf("channel %d has over 64 copies under way at once, which is too many to follow", c.VL)
				}
			}
			x.from, x.last = s.bit, i == len(s.crossings)-1
			r = append(r, x)
		}
		if len(s.crossings) > 0 {
			held &^= s.bit
		}
	}
	return r, nil
}

func (w *walk) cross(s *stop, from, to string, vl uint16) {
	x, sw := crossing{into: -1}, w.switches[to]
	var next *stop
	if sw != nil {
		x.into, next = w.part(to, aSwitch), w.enter(sw, portTo(sw, from), vl)
	} else if i := slices.Index(w.channel.Destinations, to); i >= 0 && vl == w.channel.ArrivesAs() {
		x.reaches = 1 << i
	}
	x.cable = w.cable(from, to)
	s.crossings, s.next = append(s.crossings, x), append(s.next, next)
}

func (w *walk) enter(sw *plan.Switch, in int, vl uint16) *stop {
	i := slices.IndexFunc(sw.Rules, func(r plan.Rule) bool { return r.In == in && r.VL == vl })
	if i < 0 {
		return nil
	}
	rule, s := &sw.Rules[i], &stop{}
	if rule.Once > 0 {
		group := fmt.Sprint(sw.Name, leavesAs(rule), slices.Sorted(slices.Values(rule.Out)))
		if first := w.merged[group]; first != nil {
			return first
		}
		w.merged[group] = s
	}
	for _, port := range sw.Ports {
		if slices.Contains(rule.Out, port.Port) {
			w.cross(s, sw.Name, port.Peer, leavesAs(rule))
		}
	}
	w.done = append(w.done, s)
	return s
}

// missed gives the chances of each set of destinations that the frame does not reach.
func (r route) missed(all uint64, dead []int, loss float64) *spread[uint64] {
	type progress struct{ copies, reached uint64 }
	now := certain(progress{copies: 1})
	for _, x := range r {
		cut := slices.Contains(dead, x.cable) || slices.Contains(dead, x.into)
		next := &spread[progress]{rest: now.rest}
		for _, o := range now.outcomes {
			lost := o.what
			if x.last {
				lost.copies &^= x.from
			}
			if cut || o.what.copies&x.from == 0 {
				next.add(lost, o.chance)
				continue
			}
			next.add(progress{lost.copies | x.to, lost.reached | x.reaches}, o.chance*(1-loss))
			next.add(lost, o.chance*loss)
		}
		now = next.trimmed()
	}
	missed := &spread[uint64]{rest: now.rest}
	for _, o := range now.outcomes {
		missed.add(all&^o.what.reached, o.chance)
	}
	return missed
}
