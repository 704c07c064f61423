package placement

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
)

// none is the length of a walk that does not exist, and unlimited admits all
// that do.
const (
	none      = graph.Unreachable
	unlimited = none - 1
)

// A demand stands for all (task, sensor) pairs that start at one position and
// end at one set of positions, since these always take the same walk.
type demand struct {
	source int
	tasks  []int // one entry for each pair
	// tail[j][p] is a lower bound on the rest of a walk that is at p with j
	// more stops to make. tail[0] is the fan-out, and exact.
	tail [][]time.Duration
	// head[j][p] is a lower bound on a walk up to p, where it has made j stops
	// before. head[0] is exact. Only critical demands have it.
	head [][]time.Duration
	// floor[p] is a lower bound on any walk that stops at p.
	floor  []time.Duration
	ranked []int // the usable positions, lowest floor first
}

// total is what the demand adds to the sum when its walk has that length.
func (d *demand) total(length time.Duration) time.Duration {
	return length * time.Duration(len(d.tasks))
}

// within gives the positions that a walk no longer than limit might stop at.
func (d *demand) within(limit time.Duration) set {
	s := newSet(len(d.floor))
	for _, p := range d.ranked {
		if d.floor[p] > limit {
			break
		}
		s.add(p)
	}
	return s
}

// gather gives the distinct demands, and for each task and sensor its demand.
// It stops short once ctx is done.
func gather(ctx context.Context, p *Problem) (all []*demand, byTask [][]*demand) {
	type group struct {
		tail    [][]time.Duration
		demands map[int]*demand
	}
	groups := map[string]*group{}
	step := shortestStep(p)
	byTask = make([][]*demand, len(p.Tasks))
	for t, task := range p.Tasks {
		if ctx.Err() != nil {
			break
		}
		key := fmt.Sprint(slices.Compact(slices.Sorted(slices.Values(task.Replicas))))
		if groups[key] == nil {
			groups[key] = &group{tails(p, task.Replicas), map[int]*demand{}}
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

func tails(p *Problem, replicas []int) [][]time.Duration {
	fanOut := slices.Repeat([]time.Duration{none}, len(p.Graph.Names))
	for _, at := range p.Usable {
		fanOut[at] = p.Graph.Farthest(at, replicas)
	}
	return spread(p, fanOut)
}

func (d *demand) layHeads(p *Problem) { d.head = spread(p, p.Graph.Delay[d.source]) }

// spread adds one stop after another to the lengths at one end of a walk. It
// relaxes the rule that stops are distinct: only neighbours must differ.
func spread(p *Problem, end []time.Duration) [][]time.Duration {
	rows := [][]time.Duration{end}
	for len(rows) < p.Stops {
		row := slices.Repeat([]time.Duration{none}, len(end))
		before := rows[len(rows)-1]
		for _, at := range p.Usable {
			least, delay := none, p.Graph.Delay[at]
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
	d.floor = slices.Repeat([]time.Duration{none}, len(p.Graph.Names))
	for _, at := range p.Usable {
		for before := range p.Stops {
			head := max(p.Graph.Delay[source][at], time.Duration(before)*step)
			d.floor[at] = min(d.floor[at], head+tail[p.Stops-1-before][at])
		}
	}
	slices.SortStableFunc(d.ranked, func(a, b int) int { return cmp.Compare(d.floor[a], d.floor[b]) })
	return d
}

// shortestStep is the least delay from one stop to another.
func shortestStep(p *Problem) time.Duration {
	step := none
	for i, a := range p.Usable {
		for _, b := range p.Usable[:i] {
			step = min(step, p.Graph.Delay[a][b])
		}
	}
	return step
}

// grain divides the length of every walk.
func grain(g *graph.Graph) time.Duration {
	var gcd time.Duration
	for _, row := range g.Delay {
		for _, delay := range row {
			for delay != 0 && delay != none {
				gcd, delay = delay, gcd%delay
			}
		}
	}
	return max(gcd, 1)
}
