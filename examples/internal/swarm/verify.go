package swarm

import "slices"

// Valid accepts exactly one record for each task. An assignment is optimal if no drone has a
// lower total cost at another goal. But several assignments may be optimal, and many sets of
// prices may prove it. So the prices must be the minimal ones, which all optimal assignments
// share, and the assignment must be the lexicographically first optimal one.
func (s *formationSet) Valid(task, record []byte) bool {
	if s.Size(task) == 0 {
		return false
	}
	p := s.emptyAssignment(task)
	if !p.decode(record) {
		return false
	}
	t, optimal := p.tightGraph()
	if !optimal || !t.pricesAreMinimal() {
		return false
	}
	for drone := range p.from {
		if t.improve(drone) {
			return false
		}
	}
	return true
}

// tightGraph is the equality subgraph: the pairs of drone and goal at which the drone's total
// cost is minimal. The optimal assignments are exactly those that use only these pairs.
type tightGraph struct {
	*assignment
	goals, drones [][]int // each drone's tight goals in increasing order, and each goal's tight drones
	// For each goal, improve stores the last drone whose search could free it, and where its owner would move.
	freedBy, next []int
}

func (p *assignment) tightGraph() (t *tightGraph, optimal bool) {
	n := len(p.to)
	t = &tightGraph{p, make([][]int, n), make([][]int, n), slices.Repeat([]int{unassigned}, n), make([]int, n)}
	for drone, at := range p.from {
		own := at.cost(p.to[p.goal[drone]]) + p.price[p.goal[drone]]
		price := p.price[:n]
		for goal, to := range p.to {
			if total := at.cost(to) + price[goal]; total < own {
				return nil, false
			} else if total == own {
				t.goals[drone] = append(t.goals[drone], goal)
				t.drones[goal] = append(t.drones[goal], drone)
			}
		}
	}
	return t, true
}

// pricesAreMinimal reports whether every goal can be reached over tight pairs from a goal with
// price 0. The prices of the goals that cannot be reached could all be lowered together.
func (t *tightGraph) pricesAreMinimal() bool {
	reached := make([]bool, len(t.to))
	var queue []int
	for goal, price := range t.price {
		if price == 0 {
			reached[goal], queue = true, append(queue, goal)
		}
	}
	for i := 0; i < len(queue); i++ {
		for _, goal := range t.goals[t.owner[queue[i]]] {
			if !reached[goal] {
				reached[goal], queue = true, append(queue, goal)
			}
		}
	}
	return len(queue) == len(reached)
}

// improve moves a drone to the lowest-numbered goal that higher-numbered drones can free
// for it at no extra cost. It reports whether the drone's goal changed.
func (t *tightGraph) improve(drone int) bool {
	own := t.goal[drone]
	if t.goals[drone][0] == own {
		return false
	}
	t.freedBy[own] = drone
	for queue := []int{own}; len(queue) > 0; queue = queue[1:] {
		for _, other := range t.drones[queue[0]] {
			if goal := t.goal[other]; other > drone && t.freedBy[goal] != drone {
				t.freedBy[goal] = drone
				t.next[goal] = queue[0]
				queue = append(queue, goal)
			}
		}
	}
	first := t.goals[drone][slices.IndexFunc(t.goals[drone], func(goal int) bool { return t.freedBy[goal] == drone })]
	for mover, goal := drone, first; ; goal = t.next[goal] {
		t.goal[mover], t.owner[goal], mover = goal, mover, t.owner[goal]
		if goal == own {
			return first != own
		}
	}
}
