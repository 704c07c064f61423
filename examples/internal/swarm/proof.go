package swarm

import "slices"

// Valid admits one record for a task. A plan is among the best if no drone would be
// charged less elsewhere. But many prices may prove that, and many plans may tie.
// So the prices must be the least, which are the same for all the best plans, and
// the plan must be the first of those in the order of its goals.
func (s *show) Valid(task, record []byte) bool {
	if s.Size(task) == 0 {
		return false
	}
	p := s.blank(task)
	if !p.read(record) {
		return false
	}
	t, best := p.ties()
	if !best || !t.pricesAreLeast() {
		return false
	}
	for drone := range p.from {
		if t.improve(drone) {
			return false
		}
	}
	return true
}

// ties has the pairs in which a drone's charge is its least. The best plans are
// exactly those that use no others.
type ties struct {
	*plan
	goals, drones [][]int // by drone in rising order, and by goal
	// By goal, for improve: the last drone whose search freed it, and where its owner would go.
	freedBy, next []int
}

func (p *plan) ties() (t *ties, best bool) {
	n := len(p.to)
	t = &ties{p, make([][]int, n), make([][]int, n), slices.Repeat([]int{nobody}, n), make([]int, n)}
	for drone, at := range p.from {
		own := at.cost(p.to[p.goal[drone]]) + p.price[p.goal[drone]]
		price := p.price[:n]
		for goal, to := range p.to {
			if charge := at.cost(to) + price[goal]; charge < own {
				return nil, false
			} else if charge == own {
				t.goals[drone] = append(t.goals[drone], goal)
				t.drones[goal] = append(t.drones[goal], drone)
			}
		}
	}
	return t, true
}

// pricesAreLeast holds if a chain of ties leads to each goal from one that is free
// of charge. The prices of all the others could be lowered together.
func (t *ties) pricesAreLeast() bool {
	held := make([]bool, len(t.to))
	var queue []int
	for goal, price := range t.price {
		if price == 0 {
			held[goal], queue = true, append(queue, goal)
		}
	}
	for i := 0; i < len(queue); i++ {
		for _, goal := range t.goals[t.owner[queue[i]]] {
			if !held[goal] {
				held[goal], queue = true, append(queue, goal)
			}
		}
	}
	return len(queue) == len(held)
}

// improve gives a drone the first goal that later drones can free for it at no
// cost, and reports whether that is a new one.
func (t *ties) improve(drone int) bool {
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
