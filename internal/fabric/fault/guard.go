package fault

import (
	"time"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
)

// faultyGuard wraps a guard. The guard is stopped during each Unguard fault of its
// switch, and a new one is started when the fault ends.
type faultyGuard struct {
	node.Runner
	start  func(from time.Duration) (node.Runner, error)
	faults []nodeFault // each is due when it ends; due is 0 once the guard has been restarted
	end    time.Duration
}

// NewGuard creates the guard of a switch, with the faults that the run injects into it.
func NewGuard(
	sw string, run *record.Run, frames []int64, start func(from time.Duration) (node.Runner, error),
) (node.Runner, error) {
	inner, err := start(run.Start)
	g := &faultyGuard{Runner: inner, start: start, end: run.End()}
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

// stoppedBy returns the fault that keeps the guard stopped at the given time, or nil.
func (g *faultyGuard) stoppedBy(at time.Duration) *nodeFault {
	for i := range g.faults {
		if f := &g.faults[i]; f.From <= at && f.due != 0 {
			return f
		}
	}
	return nil
}

func (g *faultyGuard) Next() time.Duration {
	next := g.Runner.Next()
	if f := g.stoppedBy(next); f != nil && next != node.Never {
		next = f.due
		if next >= g.end {
			return node.Never
		}
	}
	return next
}

func (g *faultyGuard) Advance(until time.Duration) {
	for due := g.Next(); due <= until && due != node.Never; due = g.Next() {
		f := g.stoppedBy(due)
		if f == nil {
			g.Runner.Advance(due)
			continue
		}
		g.Close()
		if restarted, err := g.start(max(due, f.due)); err == nil {
			g.Runner, f.due = restarted, 0
		} else {
			f.due = node.Never
		}
	}
}

func (g *faultyGuard) Receive(frame []byte, at time.Duration) {
	if f := g.stoppedBy(at); f != nil {
		*f.frames++
		return
	}
	g.Runner.Receive(frame, at)
}
