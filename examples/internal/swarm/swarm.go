// Package swarm is an example job that moves a swarm of drones from one formation to
// another. All drones fly straight, and start and arrive together. The job assigns each
// drone a goal so that the sum of the squared distances is minimal. No two drones then
// collide, because swapping their goals would give a smaller sum.
//
// A task has one record, which holds each drone's goal and each goal's price. The prices are
// the dual solution, with which a verifier proves optimality in one pass over all pairs.
package swarm

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/xtplan/xtplan/job"
)

// App implements job.App with a fixed set of random formations. A task is two bytes: the
// numbers of the start and end formations.
type App struct {
	Drones int
	Tasks  int // the number of tasks that each input submits
	Seed   uint64
	Output job.Sink
}

// Standard returns an App with 400 drones.
func Standard() App { return App{Drones: 400, Seed: 1} }

const (
	formations = 32
	radius     = 5000 // cm; a price is at most the longest squared distance, and must fit 32 bits
	droneBytes = 2 + 4
)

// Name implements job.App.
func (App) Name() string { return "swarm" }

// Kind implements job.App.
func (App) Kind(task []byte) job.Kind {
	if len(task) != 2 || max(task[0], task[1]) >= formations {
		return 0
	}
	return job.Compute
}

type point struct{ x, y, z int64 }

func (p point) cost(to point) int64 {
	x, y, z := p.x-to.x, p.y-to.y, p.z-to.z
	return x*x + y*y + z*z
}

// shapes report whether a point lies in a cube, a ball, a shell or a wall, all centred on the origin.
var shapes = [...]func(point) bool{
	func(point) bool { return true },
	func(p point) bool { return p.cost(point{}) < radius*radius },
	func(p point) bool { return p.cost(point{})*5/(radius*radius) == 4 },
	func(p point) bool { return max(p.y, -p.y) < radius/10 },
}

// State implements job.App.
func (a App) State(job.Job) (job.State, error) {
	if maxDrones := job.MaxRecord / droneBytes; a.Drones < 1 || a.Drones > maxDrones {
		return nil, fmt.Errorf("a swarm has 1 to %d drones, not %d", maxDrones, a.Drones)
	}
	rng := rand.New(rand.NewPCG(a.Seed, 0))
	s := new(formationSet)
	draw := func() int64 { return rng.Int64N(2*radius) - radius }
	for i := range s {
		for len(s[i]) < a.Drones {
			if p := (point{draw(), draw(), draw()}); shapes[i%len(shapes)](p) && !slices.Contains(s[i], p) {
				s[i] = append(s[i], p)
			}
		}
	}
	return s, nil
}

// Source implements job.App.
func (a App) Source(_ job.Job, index int) (job.Source, error) {
	return &moveSource{tasksLeft: a.Tasks, rng: rand.New(rand.NewPCG(a.Seed, uint64(index)+1))}, nil
}

// Sink implements job.App.
func (a App) Sink(job.Job, int) (job.Sink, error) { return a.Output, nil }

type moveSource struct {
	tasksLeft int
	current   byte
	rng       *rand.Rand
}

// Next returns a move from the current formation to a random other one.
func (c *moveSource) Next(int64) []byte {
	if c.tasksLeft == 0 {
		return nil
	}
	from := c.current
	c.tasksLeft, c.current = c.tasksLeft-1, (from+1+byte(c.rng.IntN(formations-1)))%formations
	return []byte{from, c.current}
}

func (p *assignment) encode() (record []byte) {
	for i, goal := range p.goal {
		record = binary.BigEndian.AppendUint16(record, uint16(goal))
		record = binary.BigEndian.AppendUint32(record, uint32(p.price[i]))
	}
	return record
}

// decode loads a record into p, and reports whether it gives each drone a different goal.
func (p *assignment) decode(record []byte) bool {
	if len(record) != droneBytes*len(p.goal) {
		return false
	}
	for i := range p.goal {
		goal := int(binary.BigEndian.Uint16(record[droneBytes*i:]))
		if goal >= len(p.owner) || p.owner[goal] != unassigned {
			return false
		}
		p.goal[i], p.owner[goal], p.price[i] = goal, i, int64(binary.BigEndian.Uint32(record[droneBytes*i+2:]))
	}
	return true
}
