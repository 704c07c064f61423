package tablewalk

import (
	"cmp"
	"slices"
	"sync"

	"github.com/xtplan/xtplan/planner/plan"
)

// Route is what the tables do with one frame of a channel: a directed acyclic graph
// whose vertices are visits and whose edges are hops.
type Route struct {
	// Entry is the channel's entry rule, or nil if the entry switch drops the frame.
	Entry *plan.Rule
	// Hops are in depth-first order, starting with the hop from the source. The list is
	// empty if the source has no cable to its switch on the channel's plane.
	Hops []*Hop
	// Visits are in topological order, starting at the entry switch.
	Visits []*Visit
	// Loops reports that a copy returns to a rule that forwarded it. The hop that
	// closes the loop has no To, so the graph stays acyclic.
	Loops bool
}

// Visit is the forwarding of the frame by one rule, however many copies match it.
// Rules that drop each other's duplicates share one visit.
type Visit struct {
	ID              int  // index into Route.Visits
	DropsDuplicates bool // only the first copy to arrive is forwarded
	// In is in the order of Route.Hops, and Out in the order of the rule's ports.
	In, Out []*Hop

	finished bool // the walk has followed all of Out
}

// Hop is the passage of the frame over one cable.
type Hop struct {
	Cable *Cable
	VL    uint16 // the id that the frame has on the cable
	From  *Visit // nil at the source
	To    *Visit // nil at a node, and at a switch that has no matching rule
	// Copies is how many copies of the frame take this hop. It is a float because edited
	// tables can double the number at every switch.
	Copies float64
}

// Walk follows a frame of the channel from its source. It visits each rule at most
// once, so it ends on any tables. It skips output ports that have no cable.
func (x *Index) Walk(c *plan.Channel) *Route {
	w := walker{index: x, route: &Route{}, visits: visitMaps.Get().(map[*plan.Rule]*Visit)}
	defer func() {
		clear(w.visits)
		visitMaps.Put(w.visits)
	}()
	uplink := x.Cable(c.Source, x.layout.SwitchOn(c.Source, c.Plane))
	if uplink == nil {
		return w.route
	}
	w.route.Entry = uplink.rule(c.VL)
	w.follow(&Hop{Cable: uplink, VL: c.VL, Copies: 1})
	slices.Reverse(w.route.Visits)
	for i, v := range w.route.Visits {
		v.ID = i
		v.countCopies()
	}
	return w.route
}

// walker is a depth-first search of one channel's rules.
type walker struct {
	index  *Index
	route  *Route
	visits map[*plan.Rule]*Visit

	// The largest plans have a million hops, so these are allocated in blocks.
	freeVisits []Visit
	freeHops   []Hop
	freeLinks  []*Hop
}

var visitMaps = sync.Pool{New: func() any { return map[*plan.Rule]*Visit{} }}

// take returns n elements from a block, and allocates another block when that is used up.
func take[T any](block *[]T, n int) []T {
	const blockSize = 16
	if len(*block) < n {
		*block = make([]T, max(n, blockSize))
	}
	taken := (*block)[:n:n]
	*block = (*block)[n:]
	return taken
}

// follow adds a hop and everything behind it to the route. It lists visits in post-order.
func (w *walker) follow(h *Hop) {
	w.route.Hops = append(w.route.Hops, h)
	rule := h.Cable.rule(h.VL)
	if rule == nil {
		return
	}
	leader, dropsDuplicates := w.index.leaders[rule]
	if dropsDuplicates {
		rule = leader
	}
	v, seen := w.visits[rule]
	if seen && !v.finished {
		w.route.Loops = true
		return
	}
	if !seen {
		v = &take(&w.freeVisits, 1)[0]
		v.DropsDuplicates = dropsDuplicates
		v.In, v.Out = take(&w.freeLinks, 1)[:0], take(&w.freeLinks, len(rule.Out))[:0]
		w.visits[rule] = v
		for _, port := range rule.Out {
			if cable := atPort(h.Cable.egress, port); cable != nil {
				next := &take(&w.freeHops, 1)[0]
				*next = Hop{Cable: cable, VL: cmp.Or(rule.SetVL, rule.VL), From: v}
				v.Out = append(v.Out, next)
				w.follow(next)
			}
		}
		v.finished = true
		w.route.Visits = append(w.route.Visits, v)
	}
	h.To = v
	v.In = append(v.In, h)
}

// countCopies sets Copies on the outgoing hops from Copies on the incoming ones.
func (v *Visit) countCopies() {
	var copies float64
	for _, h := range v.In {
		copies += h.Copies
	}
	if v.DropsDuplicates {
		copies = 1
	}
	for _, h := range v.Out {
		h.Copies = copies
	}
}
