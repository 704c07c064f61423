package lab

import (
	"context"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

const calibrationTime = 1500 * time.Millisecond

// hostDelays are the longest delays that a calibration run saw.
type hostDelays struct {
	send time.Duration // from a scheduled send until the frames had been sent
	hop  time.Duration // from a frame's stamp to its arrival, for each hop of its route
}

// calibrate runs the real agents without faults, and measures the host's delays.
func (l *lab) calibrate(ctx context.Context) (hostDelays, error) {
	// With the plan's own timing, the agents might discard messages as stale,
	// and so do less work than in the real run.
	p := retimer{plan: l.Plan}.fit(max(minSendDelay, l.Plan.Topology.Network.SendDelay), l.MaxStretch)
	if p == nil {
		p = l.Plan
	}
	run := l.newRun(p, 0)
	run.Cycles = max(1, int64(calibrationTime/run.Tick()))
	agents, err := l.startAgents(ctx, p, run)
	defer agents.killAndWait()
	if err != nil {
		return hostDelays{}, err
	}
	meter := delayMeter{run: run, plannedHop: p.Topology.Network.SwitchDelay}
	_, err = l.runAgents(ctx, agents, run, meter.add, func() {})
	return meter.worst, err
}

// delayMeter finds the host's delays in the events of a run.
type delayMeter struct {
	run        *record.Run
	plannedHop time.Duration
	worst      hostDelays
}

func (m *delayMeter) add(e *record.Event) {
	switch e.Kind {
	case record.Sent:
		// What a send window has beyond the send delay is the time that the plan allows for the cable.
		due := m.run.Tasks[e.Task].Rounds[e.Round].Send.To - m.run.SendDelay - e.Early
		m.worst.send = max(m.worst.send, e.At-due)
	case record.Timed:
		// A stamp that no switch wrote is the scheduled send, so the time since includes the sender's lateness.
		if task := &m.run.Tasks[e.Task]; task.Stamped && task.Rounds[e.Round].Kind == plan.Agreement {
			m.worst.hop = max(m.worst.hop, time.Duration(e.Timing.Share*float64(m.plannedHop)))
		}
	}
}
