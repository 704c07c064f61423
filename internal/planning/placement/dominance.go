package placement

import "slices"

// inferiors gives, for each position p, those that p can replace in any walk of
// any of the root's wants. Once a branch with p has failed, one that has such a
// position instead would fail too. Meshes of equal links are full of them.
func (c *cover) inferiors(root *node) []set {
	reaches := make([][]int, len(root.wants))
	for i := range root.wants {
		reach := root.wants[i].by(c.stops - 1) // with the placed positions
		reaches[i] = reach.appendShared(nil, reach)
	}
	all := make([]set, len(c.score))
	for _, q := range root.open.appendShared(nil, root.open) {
		var better []int
		used := false
		for i := range root.wants {
			w := &root.wants[i]
			if !w.by(c.stops - 1).has(q) {
				continue
			} else if !used {
				c.pool = append(c.pool[:0], reaches[i]...)
				better, used = c.pool, true
			}
			better = slices.DeleteFunc(better, func(p int) bool { return p == q || !c.replaces(w, reaches[i], p, q) })
		}
		for _, p := range better {
			if all[p] == nil {
				all[p] = newSet(len(all))
			}
			all[p].add(q)
		}
	}
	return all
}

// replaces reports whether p is as near as q to all that could come before or
// after it in one of w's walks.
func (c *cover) replaces(w *want, reach []int, p, q int) bool {
	if c.steps++; w.head[0][p] > w.head[0][q] || w.tail[0][p] > w.tail[0][q] {
		return false
	}
	for _, other := range reach {
		if c.steps++; c.delay[p][other] > c.delay[q][other] && other != q {
			return false
		}
	}
	return true
}
