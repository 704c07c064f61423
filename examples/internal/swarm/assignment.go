package swarm

import (
	"context"
	"math"
	"slices"

	"github.com/xtplan/xtplan/job"
)

// formationSet is the job's state: the points of each formation.
type formationSet [formations][]point

const unassigned = -1

// assignment assigns drones to goals. A drone's total cost for a goal is the squared
// distance plus the goal's price, which is its dual variable.
type assignment struct {
	from, to    []point
	goal, owner []int   // each drone's goal, and each goal's drone
	price       []int64 // by goal
}

func (s *formationSet) emptyAssignment(task []byte) *assignment {
	from := s[task[0]]
	none := slices.Repeat([]int{unassigned}, len(from))
	return &assignment{from, s[task[1]], none, slices.Clone(none), make([]int64, len(from))}
}

func (s *formationSet) Update([]byte) job.State { return s }

func (*formationSet) Before(_, _ []byte) bool { return false }

func (*formationSet) Size(task []byte) int {
	if (App{}).Kind(task) == 0 {
		return 0
	}
	return 1
}

// Compute runs the Hungarian method with shortest augmenting paths, which takes O(n³) time at worst.
func (s *formationSet) Compute(ctx context.Context, task []byte, emit func([]byte)) error {
	if s.Size(task) == 0 {
		return nil
	}
	p := s.emptyAssignment(task)
	candidates := make([]candidate, len(p.to))
	for drone := range p.from {
		if err := ctx.Err(); err != nil {
			return err
		}
		p.augment(drone, candidates)
	}
	t, _ := p.tightGraph()
	for drone := range p.from {
		t.improve(drone)
	}
	emit(p.encode())
	return nil
}

// candidate is a goal during one shortest-path search. It copies the fields that the inner loop reads.
type candidate struct {
	point
	price, distance int64
	goal            int
}

// augment assigns one more drone along a shortest augmenting path, and raises the prices as little as possible.
func (p *assignment) augment(newDrone int, all []candidate) {
	via := make([]int, len(all)) // for each goal, the drone that would be assigned to it
	for goal, at := range p.to {
		all[goal] = candidate{at, p.price[goal], math.MaxInt64, goal}
	}
	open := all
	var last candidate
	for drone, offset := newDrone, int64(0); ; {
		at := p.from[drone]
		nearest := 0
		minCost := int64(math.MaxInt64)
		for i := range open {
			c := &open[i]
			if d := offset + at.cost(c.point) + c.price; d < c.distance {
				c.distance, via[c.goal] = d, drone
			}
			if c.distance < minCost {
				nearest, minCost = i, c.distance
			}
		}
		last = open[nearest]
		open[nearest], open[0] = open[0], last
		open = open[1:]
		if drone = p.owner[last.goal]; drone == unassigned {
			break
		}
		offset = last.distance - p.from[drone].cost(last.point) - last.price
	}
	for _, c := range all[:len(all)-len(open)] {
		p.price[c.goal] += last.distance - c.distance
	}
	for goal := last.goal; goal != unassigned; {
		drone := via[goal]
		p.owner[goal], p.goal[drone], goal = drone, goal, p.goal[drone]
	}
}
