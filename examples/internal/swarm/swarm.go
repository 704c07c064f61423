// Package swarm is a job that plans the motion of a swarm from one formation to
// another. All drones fly straight, and start and arrive together. The plan gives
// each a goal so that the sum of the squared distances is least. Then no two are
// ever in one place, as they would do better by swapping their goals.
//
// A task's one record has each drone's goal, and each goal's price. The prices are
// the dual solution, and prove in one pass over all pairs that no plan is better.
package swarm

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/xtplan/xtplan/job"
)

// App has a fixed set of random formations. A task is the numbers of two, a byte each.
type App struct {
	Drones int
	Tasks  int // of each input
	Seed   uint64
	Output job.Sink
}

// Standard has 400 drones.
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

// shapes are a cube, a ball, a shell and a wall, around one centre.
var shapes = [...]func(point) bool{
	func(point) bool { return true },
	func(p point) bool { return p.cost(point{}) < radius*radius },
	func(p point) bool { return p.cost(point{})*5/(radius*radius) == 4 },
	func(p point) bool { return max(p.y, -p.y) < radius/10 },
}

// State implements job.App.
func (a App) State(job.Job) (job.State, error) {
	if most := job.MaxRecord / droneBytes; a.Drones < 1 || a.Drones > most {
		return nil, fmt.Errorf("a swarm has 1 to %d drones, not %d", most, a.Drones)
	}
	rng, s := rand.New(rand.NewPCG(a.Seed, 0)), new(show)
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
	return &cues{left: a.Tasks, rng: rand.New(rand.NewPCG(a.Seed, uint64(index)+1))}, nil
}

// Sink implements job.App.
func (a App) Sink(job.Job, int) (job.Sink, error) { return a.Output, nil }

type cues struct {
	left int
	at   byte
	rng  *rand.Rand
}

// Next goes on from the last formation to any other.
func (c *cues) Next(int64) []byte {
	if c.left == 0 {
		return nil
	}
	from := c.at
	c.left, c.at = c.left-1, (from+1+byte(c.rng.IntN(formations-1)))%formations
	return []byte{from, c.at}
}

func (p *plan) record() (record []byte) {
	for i, goal := range p.goal {
		record = binary.BigEndian.AppendUint16(record, uint16(goal))
		record = binary.BigEndian.AppendUint32(record, uint32(p.price[i]))
	}
	return record
}

// read reports whether the record gives each drone a goal of its own.
func (p *plan) read(record []byte) bool {
	if len(record) != droneBytes*len(p.goal) {
		return false
	}
	for i := range p.goal {
		goal := int(binary.BigEndian.Uint16(record[droneBytes*i:]))
		if goal >= len(p.owner) || p.owner[goal] != nobody {
			return false
		}
		p.goal[i], p.owner[goal], p.price[i] = goal, i, int64(binary.BigEndian.Uint32(record[droneBytes*i+2:]))
	}
	return true
}
