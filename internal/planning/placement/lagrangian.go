package placement

import "math/bits"

// The bound uses integers, so that the search is the same on every processor architecture.
const (
	fullShare     = 420 // divisible by every possible number of stops, 1 to 7
	initialWeight = 1 << 16

	// These values were tuned on BenchmarkVehicles. Any values give a correct bound.
	subgradientRounds = 4 // subgradient steps at each branch
	minBudgetForBound = 3 // with a smaller remaining budget, searching is faster than bounding
	damping           = 4 // one step changes a weight by at most 1/damping of its value
)

var shares = [...]int64{
	fullShare, fullShare / 2, fullShare / 3, fullShare / 4, fullShare / 5, fullShare / 6, fullShare / 7,
}

// lagrangianBound reports whether n may still have an answer. A position on a walk that lacks
// j stops gives the demand 1/j of a full share, and every demand needs a full share. So under
// any weights, the best positions within the budget must score at least the demands' total
// weight. Each round shifts weight to the demands that those positions cover poorly, and
// closes the positions that score too little to be part of an answer.
func (c *coverSearch) lagrangianBound(n *coverNode) (possible bool) {
	budgetLeft := c.budgetLeft(n)
	if budgetLeft < minBudgetForBound {
		return true
	}
	for range subgradientRounds {
		needed := c.scorePositions(n)
		c.rankPositions(n, budgetLeft)
		var best int64
		for _, p := range c.top {
			best += c.score[p]
		}
		if best < needed {
			return false
		}
		if len(c.top) == budgetLeft {
			least := c.score[c.top[budgetLeft-1]] - (best - needed)
			for _, p := range c.pool {
				if c.score[p] < least {
					n.open.remove(p)
				}
			}
		}
		c.updateWeights(n)
	}
	return true
}

// scorePositions scores the open positions, and returns the total score that an answer needs.
func (c *coverSearch) scorePositions(n *coverNode) (needed int64) {
	clear(c.score)
	levels := min(c.budgetLeft(n), c.stops)
	for k := range n.unmet {
		w := &n.unmet[k]
		needed += fullShare * w.weight
		for i, open := range n.open {
			for j := range levels {
				word := open & w.levels[j*w.width+i]
				worth := w.weight * shares[j]
				open &^= word
				c.steps += int64(1 + bits.OnesCount64(word)/2)
				for ; word != 0; word &= word - 1 {
					c.score[i<<6+bits.TrailingZeros64(word)] += worth
				}
			}
		}
	}
	return needed
}

// rankPositions puts the open positions in c.pool, and the count best of them in c.top, best first.
func (c *coverSearch) rankPositions(n *coverNode, count int) {
	c.pool = n.open.appendCommon(c.pool[:0], n.open)
	c.top = c.top[:0]
	c.steps += int64(2*len(c.pool) + count*count)
	for _, p := range c.pool {
		if len(c.top) < count {
			c.top = append(c.top, p)
		} else if c.score[p] <= c.score[c.top[count-1]] {
			continue
		}
		i := len(c.top) - 1
		for ; i > 0 && c.score[c.top[i-1]] < c.score[p]; i-- {
			c.top[i] = c.top[i-1]
		}
		c.top[i] = p
	}
}

// updateWeights takes one subgradient step, and rescales the weights so that their mean stays initialWeight.
func (c *coverSearch) updateWeights(n *coverNode) {
	levels := min(c.budgetLeft(n), c.stops)
	c.steps += int64(len(n.unmet) * (4 + len(c.top)))
	var total int64
	for k := range n.unmet {
		w := &n.unmet[k]
		lack := int64(fullShare)
		for _, p := range c.top {
			for j := range levels {
				if w.candidates(j).has(p) {
					lack -= shares[j]
					break
				}
			}
		}
		w.weight += w.weight * max(lack, -fullShare) / (damping * fullShare)
		total += w.weight
	}
	mean := max(1, total/int64(len(n.unmet)))
	for k := range n.unmet {
		n.unmet[k].weight = max(initialWeight/64, n.unmet[k].weight*initialWeight/mean)
	}
}
