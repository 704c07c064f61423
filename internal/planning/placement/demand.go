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

// A demand represents all (task, sensor) pairs that start at the same switch and end at
// the same targets, because these always take the same walk.
type demand struct {
	tasks []int           // the task of each pair
	lane                  // that of the source's plane
	lanes []lane          // all of them, in the order in which copies cross; nil if there is only one
	cross []time.Duration // by position: the delay to the next lane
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
		tails   map[int][][][]time.Duration // by the source's plane, and then by lane
		demands map[Source]*demand
	}
	groups := map[string]*group{}
	builder := laneBuilder{p, map[Source][][][]time.Duration{}}
	step := minStopDelay(p)
	byTask = make([][]*demand, len(p.Tasks))
	for t, task := range p.Tasks {
		key := targetsKey(task.Replicas)
		if groups[key] == nil {
			groups[key] = &group{map[int][][][]time.Duration{}, map[Source]*demand{}}
		}
		g := groups[key]
		for _, source := range task.Sensors {
			if ctx.Err() != nil {
				return all, byTask
			}
			if g.tails[source.Plane] == nil {
				g.tails[source.Plane] = builder.tailsOf(&task, source.Plane)
			}
			if g.demands[source] == nil {
				g.demands[source] = newDemand(p, source.Plane, builder.headsOf(source), g.tails[source.Plane], step)
				all = append(all, g.demands[source])
			}
			d := g.demands[source]
			d.tasks = append(d.tasks, t)
			byTask[t] = append(byTask[t], d)
		}
	}
	return all, byTask
}

// targetsKey returns a key that is the same for the same sets of targets.
func targetsKey(byPlane [][]graph.Target) (key string) {
	for _, targets := range byPlane {
		key += fmt.Sprint(slices.Compact(slices.SortedFunc(slices.Values(targets), func(a, b graph.Target) int {
			return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.Delay, b.Delay))
		})))
	}
	return key
}

func noWalks(positions int) []time.Duration { return slices.Repeat([]time.Duration{noWalk}, positions) }

func (d *demand) computeHeads(p *Problem) {
	if d.lanes == nil {
		d.head = lengthBounds(p, p.Planes[0], d.head[0])
	}
}

// lengthBounds extends the lengths at one end of a walk by one stop at a time, and returns
// one row for each number of stops. The rows are lower bounds, because only consecutive
// stops are required to differ.
func lengthBounds(p *Problem, g *graph.Graph, end []time.Duration) [][]time.Duration {
	rows := [][]time.Duration{end}
	for len(rows) < p.Stops {
		rows = append(rows, g.FromOthers(p.Usable, rows[len(rows)-1]))
	}
	return rows
}

// newDemand makes the demand with the given heads and tails, by lane. Two stops are at least step apart.
func newDemand(p *Problem, plane int, heads, tails [][][]time.Duration, step time.Duration) *demand {
	lanes := make([]lane, len(heads))
	for i := range lanes {
		lanes[i] = lane{delay: p.Planes[p.after(plane, i)].Delay, head: heads[i], tail: tails[i]}
	}
	d := &demand{lane: lanes[0], cross: p.Cross, minWalkVia: noWalks(p.positions()), ranked: slices.Clone(p.Usable)}
	if len(lanes) > 1 {
		d.lanes = lanes
	}
	for _, at := range p.Usable {
		for before := range p.Stops {
			after := p.Stops - 1 - before
			least := max(d.head[0][at], time.Duration(before)*step) + d.tail[after][at]
			for _, l := range d.lanes {
				least = max(least, l.head[before][at]+l.tail[after][at])
			}
			d.minWalkVia[at] = min(d.minWalkVia[at], least)
		}
	}
	slices.SortStableFunc(d.ranked, func(a, b int) int { return cmp.Compare(d.minWalkVia[a], d.minWalkVia[b]) })
	return d
}

// minStopDelay returns the smallest delay between two usable positions, on any plane.
func minStopDelay(p *Problem) time.Duration {
	step := noWalk
	for _, g := range p.Planes {
		for i, a := range p.Usable {
			for _, b := range p.Usable[:i] {
				step = min(step, g.Delay[a][b])
			}
		}
	}
	return step
}

// delayGCD returns the greatest common divisor of all delays, which divides the length of every walk.
func delayGCD(p *Problem) time.Duration {
	var gcd time.Duration
	include := func(delays ...time.Duration) {
		for _, delay := range delays {
			for delay != 0 && delay != noWalk {
				gcd, delay = delay, gcd%delay
			}
		}
	}
	for _, g := range p.Planes {
		for _, row := range g.Delay {
			include(row...)
		}
	}
	if len(p.Planes) > 1 {
		include(p.Cross...)
	}
	for _, task := range p.Tasks {
		for _, target := range slices.Concat(task.Replicas...) {
			include(target.Delay)
		}
	}
	return max(gcd, 1)
}
