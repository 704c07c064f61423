package placement

import "slices"

// dominatedPositions returns, for each position p, the positions that p can replace in every
// walk of every unmet demand. Once the branch with p has failed, a branch with such a position
// instead would fail too. Meshes with equal link delays have many dominated positions.
func (c *coverSearch) dominatedPositions(root *coverNode) []positionSet {
	reaches := make([][]int, len(root.unmet))
	for i := range root.unmet {
		reach := root.unmet[i].candidates(c.stops - 1) // includes the placed positions
		reaches[i] = reach.appendCommon(nil, reach)
	}
	all := make([]positionSet, len(c.score))
	for _, q := range root.open.appendCommon(nil, root.open) {
		var better []int
		used := false
		for i := range root.unmet {
			w := &root.unmet[i]
			if !w.candidates(c.stops - 1).has(q) {
				continue
			} else if !used {
				c.pool = append(c.pool[:0], reaches[i]...)
				better = c.pool
				used = true
			}
			better = slices.DeleteFunc(better, func(p int) bool { return p == q || !c.dominates(w, reaches[i], p, q) })
		}
		for _, p := range better {
			if all[p] == nil {
				all[p] = newPositionSet(len(all))
			}
			all[p].add(q)
		}
	}
	return all
}

// dominates reports whether p is at least as close as q to everything that could come
// before or after q in one of w's walks.
func (c *coverSearch) dominates(w *unmetDemand, reach []int, p, q int) bool {
	if w.lanes == nil {
		return c.dominatesOn(&w.lane, reach, p, q)
	}
	return w.cross[p] <= w.cross[q] &&
		!slices.ContainsFunc(w.lanes, func(l lane) bool { return !c.dominatesOn(&l, reach, p, q) })
}

func (c *coverSearch) dominatesOn(l *lane, reach []int, p, q int) bool {
	if c.steps++; l.head[0][p] > l.head[0][q] || l.tail[0][p] > l.tail[0][q] {
		return false
	}
	for _, other := range reach {
		if c.steps++; l.delay[p][other] > l.delay[q][other] && other != q {
			return false
		}
	}
	return true
}
