package fault

import (
	"time"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
)

// mortalGuard is a guard that is gone during its switch's faults of kind Unguard,
// and is started afresh after each.
type mortalGuard struct {
	node.Runner
	start  func(from time.Duration) (node.Runner, error)
	faults []nodeFault // due when they end
	end    time.Duration
}

// NewGuard makes the guard of a switch, with the faults that the run puts on it.
func NewGuard(
	sw string, run *record.Run, frames []int64, start func(from time.Duration) (node.Runner, error),
) (node.Runner, error) {
	inner, err := start(run.Start)
	g := &mortalGuard{Runner: inner, start: start, end: run.End()}
	for i := range run.Faults {
		if f := &run.Faults[i]; f.Name == sw && f.Kind == Unguard {
			g.faults = append(g.faults, nodeFault{Fault: f, frames: &frames[i], due: f.To})
		}
	}
	if err != nil || g.faults == nil {
		return inner, err
	}
	return g, nil
}

func (g *mortalGuard) gone(at time.Duration) *nodeFault {
	for i := range g.faults {
		if f := &g.faults[i]; f.From <= at && f.due != 0 {
			return f
		}
	}
	return nil
}

func (g *mortalGuard) Next() time.Duration {
	next := g.Runner.Next()
	if f := g.gone(next); f != nil && next != node.Never {
		if next = f.due; next >= g.end {
			return node.Never
		}
	}
	return next
}

func (g *mortalGuard) Advance(until time.Duration) {
	for due := g.Next(); due <= until && due != node.Never; due = g.Next() {
		f := g.gone(due)
		if f == nil {
			g.Runner.Advance(due)
			continue
		}
		g.Close()
		if fresh, err := g.start(max(due, f.due)); err == nil {
			g.Runner, f.due = fresh, 0
		} else {
			f.due = node.Never
		}
	}
}

func (g *mortalGuard) Receive(frame []byte, at time.Duration) {
	if f := g.gone(at); f != nil {
		*f.frames++
		return
	}
	g.Runner.Receive(frame, at)
}
