package placement

import "math/bits"

// Whole numbers keep the search the same on every processor.
const (
	whole       = 420 // divisible by every number of stops
	firstWeight = 1 << 16

	// These were chosen on BenchmarkVehicles. Any values are sound.
	rounds     = 4 // of reweighing, at each branch
	leastSpare = 3 // below which searching is quicker than bounding
	damping    = 4 // a round changes a weight by at most one part in this many
)

var shares = [...]int64{whole, whole / 2, whole / 3, whole / 4, whole / 5, whole / 6, whole / 7}

// weigh is a Lagrangian bound. A position on a walk that lacks j stops is worth
// 1/j of a whole to the want, and every want needs a whole. So under any weights,
// the best positions that the budget buys must score as much as all the wants
// weigh. It shifts weight to the wants which those positions neglect, and closes
// the positions that score too little to be part of an answer.
func (c *cover) weigh(n *node) (possible bool) {
	spare := c.spare(n)
	if spare < leastSpare {
		return true
	}
	for range rounds {
		needed := c.tally(n)
		c.rank(n, spare)
		var best int64
		for _, p := range c.top {
			best += c.score[p]
		}
		if best < needed {
			return false
		}
		if len(c.top) == spare {
			least := c.score[c.top[spare-1]] - (best - needed)
			for _, p := range c.pool {
				if c.score[p] < least {
					n.open.remove(p)
				}
			}
		}
		c.reweigh(n)
	}
	return true
}

// tally scores the open positions, and gives the score that an answer needs.
func (c *cover) tally(n *node) (needed int64) {
	clear(c.score)
	levels := min(c.spare(n), c.stops)
	for k := range n.wants {
		w := &n.wants[k]
		needed += whole * w.weight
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

// rank puts the open positions in the pool, and the best of them in top, in order.
func (c *cover) rank(n *node, count int) {
	c.pool = n.open.appendShared(c.pool[:0], n.open)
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

// reweigh takes one subgradient step, and keeps the mean weight where it began.
func (c *cover) reweigh(n *node) {
	levels := min(c.spare(n), c.stops)
	c.steps += int64(len(n.wants) * (4 + len(c.top)))
	var total int64
	for k := range n.wants {
		w := &n.wants[k]
		lack := int64(whole)
		for _, p := range c.top {
			for j := range levels {
				if w.by(j).has(p) {
					lack -= shares[j]
					break
				}
			}
		}
		w.weight += w.weight * max(lack, -whole) / (damping * whole)
		total += w.weight
	}
	mean := max(1, total/int64(len(n.wants)))
	for k := range n.wants {
		n.wants[k].weight = max(firstWeight/64, n.wants[k].weight*firstWeight/mean)
	}
}
