package reliability

import (
	"fmt"
	"math/bits"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/planner/plan"
)

// route lists each crossing of a cable by a copy of one frame, in topological order.
// A copy that waits in a switch holds one bit of a word; bit 0 is the frame at its source.
type route []cableHop

type cableHop struct {
	cable, into int    // parts; into is the receiving switch, or -1 at a node
	from, to    uint64 // the bit of the copy that is sent, and of the copy that arrives
	last        bool   // no later crossing sends the same copy
	reaches     uint64 // the bit of the destination that it delivers to, if any
}

// tracer builds the routes of channels, and numbers the parts that it meets.
type tracer struct {
	tables *tablewalk.Index
	parts  []part
	index  map[string]int // into parts, by name
}

func newTracer(p *plan.Plan) *tracer {
	return &tracer{tables: tablewalk.NewIndex(p, tablewalk.Options{}), index: map[string]int{}}
}

// part returns the index of the named part, and adds the part on first use.
func (t *tracer) part(name, class string) int {
	if _, known := t.index[name]; !known {
		t.index[name] = len(t.parts)
		t.parts = append(t.parts, part{name, class})
	}
	return t.index[name]
}

// cable returns one part for both directions of a cable. Its name starts with a switch.
func (t *tracer) cable(c *tablewalk.Cable) int {
	a, b := c.From, c.To
	if !c.FromSwitch || c.ToSwitch && b < a {
		a, b = b, a
	}
	return t.part(a+"+"+b, classCable)
}

// frameCopy is one copy of a frame in a device, about to leave it.
type frameCopy struct {
	crossings []cableHop
	next      []*frameCopy // for each crossing; nil at a node
	bit       uint64
}

// copyTree unfolds a channel's graph so that each copy is separate, because copies that
// share a hop are still lost independently. They merge only where duplicates are dropped.
type copyTree struct {
	*tracer
	channel      *plan.Channel
	destinations []string // of the channel's message
	merged       map[*tablewalk.Visit]*frameCopy
	copies       []*frameCopy // in post-order
}

func (t *tracer) trace(c *plan.Channel, destinations []string) (route, error) {
	walked := t.tables.Walk(c)
	if walked.Loops {
		return nil, fmt.Errorf("channel %d loops; see 'xtplan verify'", c.VL)
	}
	tree := copyTree{tracer: t, channel: c, destinations: destinations, merged: map[*tablewalk.Visit]*frameCopy{}}
	source := &frameCopy{bit: 1}
	if len(walked.Hops) > 0 {
		tree.cross(source, walked.Hops[0])
	}
	var r route
	held := source.bit
	for _, s := range slices.Backward(append(tree.copies, source)) {
		for i, x := range s.crossings {
			if next := s.next[i]; next != nil {
				if next.bit == 0 {
					next.bit = 1 << bits.TrailingZeros64(^held)
				}
				if next.bit == 0 {
					return nil, fmt.Errorf("channel %d has over 64 copies in transit, too many to follow", c.VL)
				}
				x.to = next.bit
				held |= next.bit
			}
			x.from = s.bit
			x.last = i == len(s.crossings)-1
			r = append(r, x)
		}
		if len(s.crossings) > 0 {
			held &^= s.bit
		}
	}
	return r, nil
}

// cross sends a copy over one hop, and unfolds everything behind that hop.
func (t *copyTree) cross(sent *frameCopy, hop *tablewalk.Hop) {
	x := cableHop{into: -1}
	var next *frameCopy
	if hop.Cable.ToSwitch {
		x.into = t.part(hop.Cable.To, classSwitch)
		next = t.forward(hop.To)
	} else if i := slices.Index(t.destinations, hop.Cable.To); i >= 0 && hop.VL == t.channel.ArrivesAs() {
		x.reaches = 1 << i
	}
	x.cable = t.cable(hop.Cable)
	sent.crossings = append(sent.crossings, x)
	sent.next = append(sent.next, next)
}

// forward returns the copy that a switch holds after an arrival, or nil if no rule matches.
func (t *copyTree) forward(v *tablewalk.Visit) *frameCopy {
	if v == nil {
		return nil
	}
	if first := t.merged[v]; first != nil {
		return first
	}
	held := &frameCopy{}
	if v.DropsDuplicates {
		t.merged[v] = held
	}
	byPort := func(a, b *tablewalk.Hop) int { return a.Cable.Port - b.Cable.Port }
	for _, hop := range slices.SortedFunc(slices.Values(v.Out), byPort) {
		t.cross(held, hop)
	}
	t.copies = append(t.copies, held)
	return held
}

// missed returns the distribution of the set of destinations that the frame does not reach.
func (r route) missed(all uint64, dead []int, loss float64) *distribution[uint64] {
	type progress struct{ copies, reached uint64 }
	now := certain(progress{copies: 1})
	for _, x := range r {
		cut := slices.Contains(dead, x.cable) || slices.Contains(dead, x.into)
		next := &distribution[progress]{rest: now.rest}
		for _, o := range now.outcomes {
			lost := o.value
			if x.last {
				lost.copies &^= x.from
			}
			if cut || o.value.copies&x.from == 0 {
				next.add(lost, o.chance)
				continue
			}
			next.add(progress{lost.copies | x.to, lost.reached | x.reaches}, o.chance*(1-loss))
			next.add(lost, o.chance*loss)
		}
		now = next.trimmed()
	}
	missed := &distribution[uint64]{rest: now.rest}
	for _, o := range now.outcomes {
		missed.add(all&^o.value.reached, o.chance)
	}
	return missed
}
