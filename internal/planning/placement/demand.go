package placement

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
)

// noWalk is the length of a walk that does not exist. Every real walk is within unlimited.
const (
	noWalk    = graph.Unreachable
	unlimited = noWalk - 1
)

// A demand represents all (task, sensor) pairs that start at the same position and end at
// the same set of positions, because these always take the same walk.
type demand struct {
	source int
	tasks  []int // the task of each pair
	// tail[j][p] is a lower bound on the rest of a walk that is at p and has j more stops
	// to make. tail[0] is the delay to the farthest replica, and is exact.
	tail [][]time.Duration
	// head[j][p] is a lower bound on a walk from the source to p, with j stops before p.
	// head[0] is exact. It is computed only for critical demands; see findFeasible.
	head [][]time.Duration
	// minWalkVia[p] is a lower bound on any walk that stops at p.
	minWalkVia []time.Duration
	ranked     []int // the usable positions, by increasing minWalkVia
}

// total returns what the demand adds to the sum of all walks if its walk has that length.
func (d *demand) total(length time.Duration) time.Duration {
	return length * time.Duration(len(d.tasks))
}

// positionsWithin returns the positions at which a walk no longer than limit might stop.
func (d *demand) positionsWithin(limit time.Duration) positionSet {
	s := newPositionSet(len(d.minWalkVia))
	for _, p := range d.ranked {
		if d.minWalkVia[p] > limit {
			break
		}
		s.add(p)
	}
	return s
}

// groupDemands returns the distinct demands, and the demand of each task and sensor. If ctx
// is cancelled, the result is incomplete.
func groupDemands(ctx context.Context, p *Problem) (all []*demand, byTask [][]*demand) {
	type group struct {
		tail    [][]time.Duration
		demands map[int]*demand
	}
	groups := map[string]*group{}
	step := minStopDelay(p)
	byTask = make([][]*demand, len(p.Tasks))
	for t, task := range p.Tasks {
		if ctx.Err() != nil {
			break
		}
		key := fmt.Sprint(slices.Compact(slices.Sorted(slices.Values(task.Replicas))))
		if groups[key] == nil {
			groups[key] = &group{tailBounds(p, task.Replicas), map[int]*demand{}}
		}
		g := groups[key]
		for _, source := range task.Sensors {
			if g.demands[source] == nil {
				g.demands[source] = newDemand(p, source, g.tail, step)
				all = append(all, g.demands[source])
			}
			d := g.demands[source]
			d.tasks = append(d.tasks, t)
			byTask[t] = append(byTask[t], d)
		}
	}
	return all, byTask
}

func tailBounds(p *Problem, replicas []int) [][]time.Duration {
	fanOut := slices.Repeat([]time.Duration{noWalk}, len(p.Graph.Names))
	for _, at := range p.Usable {
		fanOut[at] = p.Graph.MaxDelay(at, replicas)
	}
	return lengthBounds(p, fanOut)
}

func (d *demand) computeHeads(p *Problem) { d.head = lengthBounds(p, p.Graph.Delay[d.source]) }

// lengthBounds extends the lengths at one end of a walk by one stop at a time, and returns
// one row for each number of stops. The rows are lower bounds, because only consecutive
// stops are required to differ.
func lengthBounds(p *Problem, end []time.Duration) [][]time.Duration {
	rows := [][]time.Duration{end}
	for len(rows) < p.Stops {
		row := slices.Repeat([]time.Duration{noWalk}, len(end))
		before := rows[len(rows)-1]
		for _, at := range p.Usable {
			least, delay := noWalk, p.Graph.Delay[at]
			for _, next := range p.Usable {
				if next != at {
					least = min(least, delay[next]+before[next])
				}
			}
			row[at] = least
		}
		rows = append(rows, row)
	}
	return rows
}

func newDemand(p *Problem, source int, tail [][]time.Duration, step time.Duration) *demand {
	d := &demand{source: source, tail: tail, ranked: slices.Clone(p.Usable)}
	d.minWalkVia = slices.Repeat([]time.Duration{noWalk}, len(p.Graph.Names))
	for _, at := range p.Usable {
		for before := range p.Stops {
			head := max(p.Graph.Delay[source][at], time.Duration(before)*step)
			d.minWalkVia[at] = min(d.minWalkVia[at], head+tail[p.Stops-1-before][at])
		}
	}
	slices.SortStableFunc(d.ranked, func(a, b int) int { return cmp.Compare(d.minWalkVia[a], d.minWalkVia[b]) })
	return d
}

// minStopDelay returns the smallest delay between two usable positions.
func minStopDelay(p *Problem) time.Duration {
	step := noWalk
	for i, a := range p.Usable {
		for _, b := range p.Usable[:i] {
			step = min(step, p.Graph.Delay[a][b])
		}
	}
	return step
}

// delayGCD returns the greatest common divisor of all delays, which divides the length of every walk.
func delayGCD(g *graph.Graph) time.Duration {
	var gcd time.Duration
	for _, row := range g.Delay {
		for _, delay := range row {
			for delay != 0 && delay != noWalk {
				gcd, delay = delay, gcd%delay
			}
		}
	}
	return max(gcd, 1)
}
