// Package placement chooses the cross-link positions.
//
// A sensor's walk runs from its switch through g+1 distinct chosen positions, called its
// stops, and on to the farthest replica. The sensor has one walk for each plane that it sends
// on. At each stop a copy crosses to the next plane, and the length of a walk is the delay of
// its slowest copy. The objectives are, in order of priority:
//
//  1. Keep every task's walks within its cap, so that the task meets its deadline.
//  2. Minimize the longest walk.
//  3. Minimize the sum of all walks.
//  4. Minimize the number of positions.
//
// During a search, each usable position is placed (chosen), closed (excluded) or open
// (undecided). Work is counted in steps rather than time, so results are reproducible.
package placement

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
)

// Problem is the input of Solve. Positions are given by their numbers in the graphs.
type Problem struct {
	// Planes are in the order in which copies cross them, which wraps around. If it makes no
	// difference to a copy's delay where it crosses, one plane is enough.
	Planes []*graph.Graph
	Cross  []time.Duration // by position: the delay to the next plane; unused with one plane

	Stops     int   // number of stops on each walk: g+1
	Budget    int   // maximum number of positions, including the installed ones
	Usable    []int // positions that may have cross-links, including the installed ones
	Installed []int // positions that already have cross-links
	Tasks     []Task

	StepLimit int64
	Report    func(Progress) // may be nil
}

func (p *Problem) positions() int { return len(p.Planes[0].Names) }

// Source is where a walk starts.
type Source struct{ Plane, Position int }

// Task holds the positions of a control loop's nodes, and its limit on latency.
type Task struct {
	Sensors  []Source
	Replicas [][]graph.Target // by plane
	Cap      time.Duration    // the longest walk that meets the deadline; negative if no walk does
}

// Progress is the state of the search.
type Progress struct {
	Aim        string // the current objective, in words
	Steps      int64
	Longest    time.Duration // the longest walk of the best placement so far
	LowerBound time.Duration
	GaveUp     bool // the steps for this aim ran out
}

// Result is the best placement found.
type Result struct {
	Positions []int
	// LowerBound is a proved lower bound on the longest walk of any placement that meets
	// the same caps as this one.
	LowerBound time.Duration
	Walks      [][]Walks // by task, then sensor
}

// Walks are the shortest walks of one sensor.
type Walks struct {
	Length time.Duration
	Vias   [][]int // the stops of each walk, in order
}

// ErrNoPlacement means that no placement within the budget gives every sensor a walk of any length.
var ErrNoPlacement = errors.New("no placement gives every sensor a walk")

// Solve returns the best placement that it finds within the step limit. The result is the
// same on any machine and with any number of processors.
func Solve(ctx context.Context, p *Problem) (*Result, error) {
	demands, byTask := groupDemands(ctx, p)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := &solver{
		Problem:     p,
		walker:      newWalker(p),
		ctx:         ctx,
		demands:     demands,
		lengthUnit:  delayGCD(p),
		capEnforced: make([]bool, len(p.Tasks)),
	}
	// Without limits on the walks the first branch succeeds, so this search needs no step limit.
	if first, _ := s.findFeasible(s.queryWithin(unlimited), math.MaxInt64/2); first != nil {
		s.optimize(first)
	}
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case s.best == nil:
		return nil, ErrNoPlacement
	}
	result := &Result{Positions: s.best, LowerBound: s.lowerBound, Walks: make([][]Walks, len(byTask))}
	for t, demands := range byTask {
		for _, d := range demands {
			result.Walks[t] = append(result.Walks[t], s.shortestWalks(d, s.best))
		}
	}
	return result, nil
}

// MinWalks returns, by task and sensor, the length of the shortest walk with an unlimited
// budget. It returns false if some sensor has no walk.
func MinWalks(p *Problem) (lengths [][]time.Duration, ok bool) {
	_, byTask := groupDemands(context.Background(), p)
	w := newWalker(p)
	lengths = make([][]time.Duration, len(byTask))
	for t, demands := range byTask {
		for _, d := range demands {
			length := w.length(d, d.ranked)
			if length == noWalk {
				return nil, false
			}
			lengths[t] = append(lengths[t], length)
		}
	}
	return lengths, true
}
