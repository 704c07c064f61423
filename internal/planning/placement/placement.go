// Package placement chooses the cross-link positions. A sensor's walk runs from
// its switch through distinct chosen positions, its stops, and on to the
// farthest replica. In this order: every task's walks keep within its cap, the
// longest walk is least, the sum of all walks is least, and the positions are
// fewest.
package placement

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/planning/graph"
)

// Problem names positions by their numbers in Graph.
type Problem struct {
	Graph     *graph.Graph
	Stops     int   // of each walk: g+1
	Budget    int   // of positions, the installed ones included
	Usable    []int // the installed ones included
	Installed []int
	Tasks     []Task

	StepLimit int64
	Report    func(Progress) // may be nil
}

// Task is the part of a control loop that placement sees.
type Task struct {
	Sensors  []int
	Replicas []int
	Cap      time.Duration // the longest walk that keeps the deadline; negative if none does
}

// Progress is the state of the search.
type Progress struct {
	Aim        string // what is being sought
	Steps      int64
	Longest    time.Duration // walk of the best placement so far
	LowerBound time.Duration
	GaveUp     bool // the steps for this aim ran out
}

// Result is the best placement found.
type Result struct {
	Positions []int
	// LowerBound is proved for the longest walk of any placement that keeps the
	// caps which this one keeps.
	LowerBound time.Duration
	Walks      [][]Walks // by task, then sensor
}

// Walks are the shortest walks of one sensor.
type Walks struct {
	Length time.Duration
	Vias   [][]int // the stops of each, in order
}

// ErrNoPlacement says that some sensor has no walk at all, however long.
var ErrNoPlacement = errors.New("no placement gives every sensor a walk")

// Solve gives the same result for the same problem, on any machine and with any
// number of processors.
func Solve(ctx context.Context, p *Problem) (*Result, error) {
	demands, byTask := gather(ctx, p)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	s := &solver{
		Problem: p,
		walker:  newWalker(p),
		ctx:     ctx,
		demands: demands,
		grain:   grain(p.Graph),
		kept:    make([]bool, len(p.Tasks)),
	}
	// Without limits the first descent succeeds, so this needs no allowance.
	if first, _ := s.serve(s.within(unlimited), math.MaxInt64/2); first != nil {
		s.improve(first)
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
			result.Walks[t] = append(result.Walks[t], s.ties(d, s.best))
		}
	}
	return result, nil
}

// Floors gives, by task and sensor, the walk that no budget shortens. It fails
// if some sensor has none.
func Floors(p *Problem) (floors [][]time.Duration, ok bool) {
	_, byTask := gather(context.Background(), p)
	w := newWalker(p)
	floors = make([][]time.Duration, len(byTask))
	for t, demands := range byTask {
		for _, d := range demands {
			length := w.length(d, d.ranked)
			if length == none {
				return nil, false
			}
			floors[t] = append(floors[t], length)
		}
	}
	return floors, true
}
