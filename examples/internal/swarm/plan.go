package swarm

import (
	"context"
	"math"
	"slices"

	"github.com/xtplan/xtplan/job"
)

// show is the state: each formation's points.
type show [formations][]point

const nobody = -1

// plan gives drones goals. A goal's charge to a drone is its cost plus its price.
type plan struct {
	from, to    []point
	goal, owner []int   // by drone, and by goal
	price       []int64 // by goal
}

func (s *show) blank(task []byte) *plan {
	from := s[task[0]]
	none := slices.Repeat([]int{nobody}, len(from))
	return &plan{from, s[task[1]], none, slices.Clone(none), make([]int64, len(from))}
}

func (s *show) Update([]byte) job.State { return s }

func (*show) Before(_, _ []byte) bool { return false }

func (*show) Size(task []byte) int {
	if (App{}).Kind(task) == 0 {
		return 0
	}
	return 1
}

// Compute is the Hungarian method by shortest augmenting paths, in O(n³) at worst.
func (s *show) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	if s.Size(task) == 0 {
		return nil
	}
	p := s.blank(task)
	candidates := make([]candidate, len(p.to))
	for drone := range p.from {
		if err := ctx.Err(); err != nil {
			return err
		}
		p.admit(drone, candidates)
	}
	t, _ := p.ties()
	for drone := range p.from {
		t.improve(drone)
	}
	emit(p.record())
	return nil
}

// candidate is a goal in one search. It carries what the inner loop reads.
type candidate struct {
	point
	price, distance int64
	goal            int
}

// admit finds a goal for one more drone. It raises no price further than it must.
func (p *plan) admit(newcomer int, all []candidate) {
	via := make([]int, len(all)) // by goal: the drone that would take it
	for goal, at := range p.to {
		all[goal] = candidate{at, p.price[goal], math.MaxInt64, goal}
	}
	open := all
	var last candidate
	for drone, offset := newcomer, int64(0); ; {
		at := p.from[drone]
		nearest := 0
		least := int64(math.MaxInt64)
		for i := range open {
			c := &open[i]
			if d := offset + at.cost(c.point) + c.price; d < c.distance {
				c.distance, via[c.goal] = d, drone
			}
			if c.distance < least {
				nearest, least = i, c.distance
			}
		}
		last = open[nearest]
		open[nearest], open[0] = open[0], last
		open = open[1:]
		if drone = p.owner[last.goal]; drone == nobody {
			break
		}
		offset = last.distance - p.from[drone].cost(last.point) - last.price
	}
	for _, c := range all[:len(all)-len(open)] {
		p.price[c.goal] += last.distance - c.distance
	}
	for goal := last.goal; goal != nobody; {
		drone := via[goal]
		p.owner[goal], p.goal[drone], goal = drone, goal, p.goal[drone]
	}
}
