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
	calibrationTime = 1500 * time.Millisecond
	// A calibration run is too short to see the host's worst stalls, so the send delay
	// is sendDelayMargin times the longest measured, and at least minSendDelay.
	sendDelayMargin = 2
	minSendDelay    = 4 * time.Millisecond
	// preferredSendDelay is longer than nearly all the stalls of a virtual machine.
	preferredSendDelay = 10 * time.Millisecond
	sendDelayStep      = 500 * time.Microsecond
	// maxStretchForFixedDelay limits the stretch of the periods when the user sets the send delay.
	maxStretchForFixedDelay = 1000
	// maxFlowFramesPerSecond limits the frames of flows that all nodes together send and
	// receive. Agents run under SCHED_RR, so a much higher rate could starve the machine.
	maxFlowFramesPerSecond = 10_000
)

// newRun creates a run in which the flows' BAGs are lengthened enough to keep within maxFlowFramesPerSecond.
func (l *lab) newRun(retimed *plan.Plan, cycles int64) *record.Run {
	frames := 0.0
	for _, f := range retimed.Topology.Flows {
		frames += float64(retimed.Topology.Network.Planes*(1+len(f.To))) / f.BAG.Seconds()
	}
	return run.New(retimed, run.Options{
		Fabric:    record.Fabric(l.net.mode),
		Cycles:    cycles,
		Planned:   l.Plan,
		BAGFactor: int(math.Ceil(frames / maxFlowFramesPerSecond)),
	})
}

// retime recomputes the plan's timeline for a send delay that this host can meet.
func (l *lab) retime(ctx context.Context) (*plan.Plan, error) {
	if len(l.Plan.Tasks) == 0 {
		return l.Plan, nil
	}
	if l.SendDelay > 0 {
		if retimed := fitSendDelay(l.Plan, l.SendDelay, maxStretchForFixedDelay); retimed != nil {
			return retimed, nil
		}
		return nil, fmt.Errorf("a send delay of %s does not fit, even in periods %d times as long",
			units.Duration(l.SendDelay), maxStretchForFixedDelay)
	}
	worst, err := l.calibrate(ctx)
	if err != nil {
		return nil, err
	}
	l.Note("In a calibration run, the slowest send took %s.", units.Millis(worst))
	planned := l.Plan.Topology.Network.SendDelay
	needed := max(minSendDelay, (sendDelayMargin*worst + sendDelayStep).Truncate(sendDelayStep))
	for delay := needed; delay > planned; delay = min(delay-sendDelayStep, (delay * 9 / 10).Truncate(sendDelayStep)) {
		if retimed := fitSendDelay(l.Plan, delay, l.MaxStretch); retimed != nil {
			return l.useSlack(retimed), nil
		}
	}
	return l.Plan, nil
}

// useSlack raises the send delay towards preferredSendDelay, as far as is possible
// without stretching the periods further.
func (l *lab) useSlack(retimed *plan.Plan) *plan.Plan {
	stretch := int(retimed.Tasks[0].Period / l.Plan.Tasks[0].Period)
	for delay := preferredSendDelay; delay > retimed.Topology.Network.SendDelay; delay -= sendDelayStep {
		if longer := fitSendDelay(l.Plan, delay, stretch); longer != nil {
			return longer
		}
	}
	return retimed
}

// fitSendDelay retimes the plan for the send delay, with the smallest stretch of the
// periods that works. It returns nil if none up to maxStretch does.
func fitSendDelay(p *plan.Plan, sendDelay time.Duration, maxStretch int) *plan.Plan {
	for stretch := 1; stretch <= maxStretch; stretch++ {
		if retimed := planner.Retime(p, sendDelay, stretch); len(planner.Problems(retimed)) == 0 {
			return retimed
		}
	}
	return nil
}

// calibrate runs the real agents without faults. It returns the longest time from
// a scheduled send until the frames had been sent.
func (l *lab) calibrate(ctx context.Context) (time.Duration, error) {
	// With the plan's own timing, the agents might discard messages as stale,
	// and so do less work than in the real run.
	p := fitSendDelay(l.Plan, max(minSendDelay, l.Plan.Topology.Network.SendDelay), l.MaxStretch)
	if p == nil {
		p = l.Plan
	}
	run := l.newRun(p, 0)
	run.Cycles = max(1, int64(calibrationTime/run.Tick()))
	agents, err := l.startAgents(ctx, p, run)
	defer agents.killAndWait()
	if err != nil {
		return 0, err
	}
	lags := []time.Duration{0}
	_, err = l.runAgents(ctx, agents, run, func(e *record.Event) {
		if e.Kind == record.Sent {
			lags = append(lags, e.At-(run.Tasks[e.Task].Rounds[e.Round].Send.To-run.SendDelay))
		}
	}, func() {})
	return slices.Max(lags), err
}
