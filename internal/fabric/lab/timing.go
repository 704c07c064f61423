package lab

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
)

const (
	rehearsal = 1500 * time.Millisecond
	// A rehearsal is too short to meet the host's worst stalls, so the send delay
	// is this many times the longest that it saw, and at least leastSendDelay.
	headroom       = 2
	leastSendDelay = 4 * time.Millisecond
	// ampleSendDelay outlasts nearly all the stalls of a virtual machine.
	ampleSendDelay = 10 * time.Millisecond
	sendDelayStep  = 500 * time.Microsecond
	// farthestStretch bounds the search when the user fixes the send delay.
	farthestStretch = 1000
	// mostFlowFrames is how many frames of flows the nodes may send and receive in
	// a second. Agents run under SCHED_RR, so many more could starve the machine.
	mostFlowFrames = 10_000
)

// newRun thins the flows out as far as one machine needs.
func (l *lab) newRun(timed *plan.Plan, cycles int64) *record.Run {
	frames := 0.0
	for _, f := range timed.Topology.Flows {
		frames += float64(timed.Topology.Network.Planes*(1+len(f.To))) / f.BAG.Seconds()
	}
	return run.New(timed, run.Options{
		Fabric:    record.Fabric(l.net.mode),
		Cycles:    cycles,
		Planned:   l.Plan,
		BAGFactor: int(math.Ceil(frames / mostFlowFrames)),
	})
}

// retime lays the plan's timeline out again for a send delay that this host can keep.
func (l *lab) retime(ctx context.Context) (*plan.Plan, error) {
	if len(l.Plan.Tasks) == 0 {
		return l.Plan, nil
	}
	if l.SendDelay > 0 {
		if timed := fit(l.Plan, l.SendDelay, farthestStretch); timed != nil {
			return timed, nil
		}
		return nil, fmt.Errorf("a send delay of %s does not fit, even in periods %d times as long",
			units.Duration(l.SendDelay), farthestStretch)
	}
	worst, err := l.rehearse(ctx)
	if err != nil {
		return nil, err
	}
	l.Note("In a rehearsal, the slowest send took %s.", units.Millis(worst))
	planned := l.Plan.Topology.Network.SendDelay
	needed := max(leastSendDelay, (headroom*worst + sendDelayStep).Truncate(sendDelayStep))
	for delay := needed; delay > planned; delay = min(delay-sendDelayStep, (delay * 9 / 10).Truncate(sendDelayStep)) {
		if timed := fit(l.Plan, delay, l.MaxStretch); timed != nil {
			return l.useSlack(timed), nil
		}
	}
	return l.Plan, nil
}

// useSlack raises the send delay towards ampleSendDelay, as far as that takes no
// further stretching.
func (l *lab) useSlack(timed *plan.Plan) *plan.Plan {
	stretch := int(timed.Tasks[0].Period / l.Plan.Tasks[0].Period)
	for delay := ampleSendDelay; delay > timed.Topology.Network.SendDelay; delay -= sendDelayStep {
		if roomier := fit(l.Plan, delay, stretch); roomier != nil {
			return roomier
		}
	}
	return timed
}

// fit stretches the periods as little as it can, or returns nil.
func fit(p *plan.Plan, sendDelay time.Duration, maxStretch int) *plan.Plan {
	for stretch := 1; stretch <= maxStretch; stretch++ {
		if timed := planner.Retime(p, sendDelay, stretch); len(planner.Problems(timed)) == 0 {
			return timed
		}
	}
	return nil
}

// rehearse runs the real agents without faults, and gives the longest that one
// took from a scheduled send until its frames had left.
func (l *lab) rehearse(ctx context.Context) (time.Duration, error) {
	// Under the plan's own timing the agents might give up on messages as stale,
	// and so do less work than they will.
	p := fit(l.Plan, max(leastSendDelay, l.Plan.Topology.Network.SendDelay), l.MaxStretch)
	if p == nil {
		p = l.Plan
	}
	run := l.newRun(p, 0)
	run.Cycles = max(1, int64(rehearsal/run.Tick()))
	cast, err := l.assemble(ctx, p, run)
	defer cast.dismiss()
	if err != nil {
		return 0, err
	}
	lags := []time.Duration{0}
	_, err = l.play(ctx, cast, run, func(e *record.Event) {
		if e.Kind == record.Sent {
			lags = append(lags, e.At-(run.Tasks[e.Task].Rounds[e.Round].Send.To-run.SendDelay))
		}
	}, func() {})
	return slices.Max(lags), err
}
