package placement

import (
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/planner/topology"
)

const size = 12

// randomProblem uses few different delays, so that positions often dominate each other.
// About half of the problems have several planes, each with links of its own.
func randomProblem(random *rand.Rand) *Problem {
	var topo topology.Topology
	net, delays := &topo.Network, 1+random.IntN(3)
	net.Planes = max(1, random.IntN(4))
	p := &Problem{Stops: 2 + random.IntN(4-min(net.Planes, 2)), StepLimit: 1 << 40}
	for i := range size {
		net.Switches = append(net.Switches, fmt.Sprint(i))
		p.Cross = append(p.Cross, time.Duration(random.IntN(delays)))
		for plane := range net.Planes {
			for _, j := range random.Perm(i)[:min(i, 1+random.IntN(3)/2)] {
				net.Links = append(net.Links, topology.Link{
					Between: [2]string{fmt.Sprint(i), fmt.Sprint(j)}, Delay: time.Duration(1 + random.IntN(delays)),
					Planes: 1 << plane,
				})
			}
		}
	}
	p.Planes, p.Budget = graph.New(&topo).Planes, p.Stops+random.IntN(5)
	p.Usable = random.Perm(size)[random.IntN(3):]
	p.Installed = slices.Clone(p.Usable[:random.IntN(3)])
	slices.Sort(p.Usable)
	for range 1 + random.IntN(5) {
		task := Task{Replicas: make([][]graph.Target, net.Planes), Cap: -1}
		for _, at := range random.Perm(size)[:3] {
			task.Sensors = append(task.Sensors, Source{random.IntN(net.Planes), at})
		}
		for plane := range task.Replicas {
			for _, at := range random.Perm(size)[:1+random.IntN(2)] {
				target := graph.Target{Position: at, Delay: time.Duration(random.IntN(delays))}
				task.Replicas[plane] = append(task.Replicas[plane], target)
			}
		}
		p.Tasks = append(p.Tasks, task)
	}
	return p
}

// slowestCopy follows a frame that is at the first of stops, and may cross that many more planes.
func slowestCopy(p *Problem, task *Task, stops []int, plane, crossings int) time.Duration {
	var slowest time.Duration
	if g := p.Planes[plane]; len(stops) == 1 {
		slowest = g.MaxDelay(stops[0], task.Replicas[plane])
	} else {
		slowest = g.Delay[stops[0]][stops[1]] + slowestCopy(p, task, stops[1:], plane, crossings)
	}
	if crossings > 0 {
		slowest = max(slowest, p.Cross[stops[0]]+slowestCopy(p, task, stops, (plane+1)%len(p.Planes), crossings-1))
	}
	return slowest
}

func shortestWalk(p *Problem, task *Task, from Source, chosen uint, stops []int) time.Duration {
	if len(stops) == p.Stops {
		first := p.Planes[from.Plane].Delay[from.Position][stops[0]]
		return first + slowestCopy(p, task, stops, from.Plane, len(p.Planes)-1)
	}
	least := noWalk
	for rest := chosen; rest != 0; rest &= rest - 1 {
		next := bits.TrailingZeros(rest)
		least = min(least, shortestWalk(p, task, from, chosen&^(1<<next), append(stops, next)))
	}
	return least
}

func mask(positions []int) (m uint) {
	for _, p := range positions {
		m |= 1 << p
	}
	return m
}

// longestWalk returns the longest walk of any sensor. It stops early once that reaches enough.
func longestWalk(p *Problem, chosen uint, enough time.Duration) (longest time.Duration) {
	for _, task := range p.Tasks {
		for _, sensor := range task.Sensors {
			length := shortestWalk(p, &task, sensor, chosen, make([]int, 0, p.Stops))
			if longest = max(longest, length); longest >= enough {
				return longest
			}
		}
	}
	return longest
}

// Solve finishes small problems before its allowance is large enough to enable all pruning,
// so this test calls the search directly.
func TestFindFeasibleMatchesBruteForce(t *testing.T) {
	seeds := uint64(1000)
	if testing.Short() {
		seeds = 100
	}
	for seed := range seeds {
		p := randomProblem(rand.New(rand.NewPCG(seed, 1)))
		usable, installed := mask(p.Usable), mask(p.Installed)
		legal := func(chosen uint) bool { return chosen&^usable == 0 && installed&^chosen == 0 }
		optimum := noWalk
		for chosen := range uint(1 << size) {
			if legal(chosen) && bits.OnesCount(chosen) == p.Budget {
				optimum = min(optimum, longestWalk(p, chosen, optimum))
			}
		}
		demands, _ := groupDemands(t.Context(), p)
		s := &solver{
			Problem:     p,
			walker:      newWalker(p),
			ctx:         t.Context(),
			demands:     demands,
			capEnforced: make([]bool, len(p.Tasks)),
		}
		if answer, decided := s.findFeasible(s.queryWithin(optimum-1), p.StepLimit); answer != nil || !decided {
			t.Errorf("seed %d: %v is said to beat the optimum, %d (decided: %v)", seed, answer, optimum, decided)
		}
		answer, _ := s.findFeasible(s.queryWithin(optimum), p.StepLimit)
		switch {
		case len(answer) > p.Budget:
			t.Errorf("seed %d: %v exceeds the budget of %d", seed, answer, p.Budget)
		case !legal(mask(answer)):
			t.Errorf("seed %d: %v has an unusable position, or lacks an installed one", seed, answer)
		case longestWalk(p, mask(answer), noWalk) != optimum:
			t.Errorf("seed %d: %v does not reach the optimum, %d", seed, answer, optimum)
		}
	}
}
