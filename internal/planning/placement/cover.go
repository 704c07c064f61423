package placement

import (
	"slices"
)

// A coverSearch looks for positions that give every demand a walk within its limit. It uses
// branch and bound: a position is either placed, or closed for the rest of the branch.
type coverSearch struct {
	stops, budget int
	steps         int64
	dominated     []positionSet // the result of dominatedPositions; nil if the search is too short to need it

	near, pool, top []int        // scratch space
	score           []int64      // by position; see lagrangianBound
	partialWalk     partialWalk  // scratch space; every stop is unknownStop between uses
	freeNodes       []*coverNode // finished nodes, kept for reuse
}

// A coverNode is one node of the search tree.
type coverNode struct {
	placed []int
	open   positionSet
	unmet  []unmetDemand
	words  []uint64 // backing array for the sets in unmet
}

func (c *coverSearch) budgetLeft(n *coverNode) int { return c.budget - len(n.placed) }

// choices returns a set from which w needs at least one of the open positions.
func (c *coverSearch) choices(n *coverNode, w *unmetDemand) positionSet {
	return w.candidates(min(c.budgetLeft(n), c.stops) - 1)
}

// search returns the first placement in the subtree of n, or nil. It modifies n.
func (c *coverSearch) search(n *coverNode, m stepMeter) []int {
	if len(n.unmet) == 0 {
		return append([]int{}, slices.Sorted(slices.Values(n.placed))...) // not nil, even if empty
	}
	child := c.newNode()
	defer func() { c.freeNodes = append(c.freeNodes, child) }()
	for !m.exceeded(c.steps) {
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

func (c *coverSearch) newNode() (n *coverNode) {
	last := len(c.freeNodes) - 1
	if last < 0 {
		return new(coverNode)
	}
	n = c.freeNodes[last]
	c.freeNodes = c.freeNodes[:last]
	return n
}

// descend calls place, and also closes in n the positions that p dominates. The caller
// must finish the branch with p before it continues in n.
func (c *coverSearch) descend(n *coverNode, p int, child *coverNode) bool {
	possible := c.place(n, p, child)
	if c.dominated != nil {
		n.open.subtract(c.dominated[p])
	}
	return possible
}

// place closes p in n, and sets child to the branch in which p is placed. It returns false
// if a quick check shows that the branch has no answer.
func (c *coverSearch) place(n *coverNode, p int, child *coverNode) bool {
	n.open.remove(p)
	child.placed = append(append(child.placed[:0], n.placed...), p)
	child.open = append(child.open[:0], n.open...)
	child.unmet = child.unmet[:0]
	width, budgetLeft := len(n.open), c.budgetLeft(child)
	child.words = slices.Grow(child.words[:0], len(n.unmet)*c.stops*width)
	for i := range n.unmet {
		old := &n.unmet[i]
		if old.candidates(0).has(p) {
			continue
		} else if budgetLeft == 0 {
			return false
		}
		child.unmet = append(child.unmet, *old)
		w := &child.unmet[len(child.unmet)-1]
		child.words = append(child.words, old.levels...)
		w.levels = child.words[len(child.words)-len(old.levels):]
		c.steps += int64(8 + 2*c.stops*width)
		if c.choices(n, old).has(p) {
			c.addCandidates(w, p, n.placed, child.open, budgetLeft)
			for j := 1; j < min(budgetLeft, c.stops); j++ {
				w.candidates(j).addCommon(w.candidates(j-1), child.open)
			}
		}
		if c.narrow(child, w) > budgetLeft {
			// A demand that failed here is likely to fail again, so it is checked first next time.
			n.unmet[0], n.unmet[i] = n.unmet[i], n.unmet[0]
			return false
		}
	}
	return true
}

// narrow returns a lower bound on the number of positions that w lacks. If that number uses
// the whole budget, it closes every position that w cannot use.
func (c *coverSearch) narrow(n *coverNode, w *unmetDemand) (need int) {
	budgetLeft := c.budgetLeft(n)
	for need = 1; need <= min(budgetLeft, c.stops); need++ {
		c.steps += int64(len(n.open))
		if w.candidates(need-1).countCommon(n.open) >= need {
			if need == budgetLeft {
				n.open.intersect(w.candidates(need - 1))
			}
			return need
		}
	}
	return budgetLeft + 1
}

// branch chooses the position to place next: the highest-scoring position of the demand with
// the fewest choices. It returns false if n has no answer.
func (c *coverSearch) branch(n *coverNode) (p int, ok bool) {
	if c.budgetLeft(n) == 0 || !c.lagrangianBound(n) {
		return 0, false
	}
	var tightest positionSet
	fewest := len(c.score) + 1
	for i := range n.unmet {
		w := &n.unmet[i]
		if c.narrow(n, w) > c.budgetLeft(n) {
			return 0, false
		}
		if count := c.choices(n, w).countCommon(n.open); count < fewest {
			tightest, fewest = c.choices(n, w), count
		}
	}
	c.pool = tightest.appendCommon(c.pool[:0], n.open)
	if len(c.pool) == 0 {
		return 0, false
	}
	c.steps += int64(len(c.pool) + 2*len(n.unmet)*len(n.open))
	p = c.pool[0]
	for _, q := range c.pool {
		if c.score[q] > c.score[p] {
			p = q
		}
	}
	return p, true
}
