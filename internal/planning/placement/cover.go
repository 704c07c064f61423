package placement

import (
	"slices"
	"time"
)

// A cover seeks positions that serve every want, by branch and bound: a position
// is either placed, or closed for the rest of the branch.
type cover struct {
	delay         [][]time.Duration
	stops, budget int
	steps         int64
	beneath       []set // see inferiors; nil where it is not worth finding

	near, pool, top []int   // scratch
	score           []int64 // by position; see weigh
	sketch          sketch  // all blank between uses
	spareNodes      []*node
}

// A node is one branch of that search.
type node struct {
	placed []int
	open   set
	wants  []want
	words  []uint64 // backs the wants' sets
}

func (c *cover) spare(n *node) int { return c.budget - len(n.placed) }

// choice is the set of which a want needs some, as far as they are open.
func (c *cover) choice(n *node, w *want) set { return w.by(min(c.spare(n), c.stops) - 1) }

// search gives the first placement below n. It uses n up.
func (c *cover) search(n *node, m meter) []int {
	if len(n.wants) == 0 {
		return append([]int{}, slices.Sorted(slices.Values(n.placed))...) // not nil, even if empty
	}
	child := c.newNode()
	defer func() { c.spareNodes = append(c.spareNodes, child) }()
	for !m.over(c.steps) {
		p, ok := c.branch(n)
		if !ok {
			break
		}
		if c.descend(n, p, child) {
			if answer := c.search(child, m); answer != nil {
				return answer
			}
		}
	}
	return nil
}

func (c *cover) newNode() (n *node) {
	last := len(c.spareNodes) - 1
	if last < 0 {
		return new(node)
	}
	n = c.spareNodes[last]
	c.spareNodes = c.spareNodes[:last]
	return n
}

// descend is place, for a search that has done with p's branch before it goes on in n.
func (c *cover) descend(n *node, p int, child *node) bool {
	possible := c.place(n, p, child)
	if c.beneath != nil {
		n.open.drop(c.beneath[p])
	}
	return possible
}

// place closes p in n, and makes child the branch that has it. It fails if that
// is plainly hopeless.
func (c *cover) place(n *node, p int, child *node) bool {
	n.open.remove(p)
	child.placed = append(append(child.placed[:0], n.placed...), p)
	child.open = append(child.open[:0], n.open...)
	child.wants = child.wants[:0]
	width, spare := len(n.open), c.spare(child)
	child.words = slices.Grow(child.words[:0], len(n.wants)*c.stops*width)
	for i := range n.wants {
		old := &n.wants[i]
		if old.by(0).has(p) {
			continue
		} else if spare == 0 {
			return false
		}
		child.wants = append(child.wants, *old)
		w := &child.wants[len(child.wants)-1]
		child.words = append(child.words, old.levels...)
		w.levels = child.words[len(child.words)-len(old.levels):]
		c.steps += int64(8 + 2*c.stops*width)
		if c.choice(n, old).has(p) {
			c.widen(w, p, n.placed, child.open, spare)
			for j := 1; j < min(spare, c.stops); j++ {
				w.by(j).addShared(w.by(j-1), child.open)
			}
		}
		if c.narrow(child, w) > spare {
			// What failed here is likely to fail next, so it is asked first.
			n.wants[0], n.wants[i] = n.wants[i], n.wants[0]
			return false
		}
	}
	return true
}

// narrow gives a lower bound on the positions that w lacks. If they take the
// whole budget, it closes all that w cannot use.
func (c *cover) narrow(n *node, w *want) (need int) {
	spare := c.spare(n)
	for need = 1; need <= min(spare, c.stops); need++ {
		c.steps += int64(len(n.open))
		if w.by(need-1).shared(n.open) >= need {
			if need == spare {
				n.open.keep(w.by(need - 1))
			}
			return need
		}
	}
	return spare + 1
}

// branch chooses the position to place next, unless n is hopeless: of the want
// with the least choice, the one that is worth the most.
func (c *cover) branch(n *node) (p int, ok bool) {
	if c.spare(n) == 0 || !c.weigh(n) {
		return 0, false
	}
	var tightest set
	fewest := len(c.score) + 1
	for i := range n.wants {
		w := &n.wants[i]
		if c.narrow(n, w) > c.spare(n) {
			return 0, false
		}
		if count := c.choice(n, w).shared(n.open); count < fewest {
			tightest, fewest = c.choice(n, w), count
		}
	}
	c.pool = tightest.appendShared(c.pool[:0], n.open)
	if len(c.pool) == 0 {
		return 0, false
	}
	c.steps += int64(len(c.pool) + 2*len(n.wants)*len(n.open))
	p = c.pool[0]
	for _, q := range c.pool {
		if c.score[q] > c.score[p] {
			p = q
		}
	}
	return p, true
}
