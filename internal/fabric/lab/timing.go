package lab

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	// A calibration run is too short to see the host's worst stalls, so each delay
	// is delayMargin times the longest measured, and has a minimum.
	delayMargin      = 2
	minSwitchLatency = 100 * time.Microsecond
	minSendDelay     = 4 * time.Millisecond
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
	cables := layout.Of(retimed.Topology)
	for _, f := range retimed.Topology.Flows {
		frames += float64(layout.Count(cables.PlanesOfFlow(&f))*(1+len(f.To))) / f.BAG.Seconds()
	}
	return run.New(retimed, run.Options{
		Fabric:    record.Fabric(l.net.mode),
		LineRate:  l.net.lineRate,
		Cycles:    cycles,
		Planned:   l.Plan,
		BAGFactor: int(math.Ceil(frames / maxFlowFramesPerSecond)),
	})
}

// retime recomputes the plan's timeline for delays that this host can meet.
func (l *lab) retime(ctx context.Context) (*plan.Plan, error) {
	if len(l.Plan.Tasks) == 0 {
		return l.Plan, nil
	}
	if l.SendDelay > 0 {
		if retimed := (retimer{plan: l.Plan}).fit(l.SendDelay, maxStretchForFixedDelay); retimed != nil {
			return retimed, nil
		}
		return nil, fmt.Errorf("a send delay of %s does not fit, even in periods %d times as long",
			units.Duration(l.SendDelay), maxStretchForFixedDelay)
	}
	worst, err := l.calibrate(ctx)
	if err != nil {
		return nil, err
	}
	if l.Plan.Topology.Network.Timing == topology.Derived && worst.hop > 0 {
		l.Note("In a calibration run, the slowest send took %s, and the slowest hop %s.",
			units.Millis(worst.send), units.Millis(worst.hop))
	} else {
		l.Note("In a calibration run, the slowest send took %s.", units.Millis(worst.send))
	}
	return retimer{l.Plan, worst}.fitMeasured(l.MaxStretch), nil
}

// retimeRequests gives the plans that are to be installed the switch latency of the running one.
// The managers would refuse routes whose latencies were computed for faster switches.
func retimeRequests(requests []requester.Spec, running *plan.Plan) []requester.Spec {
	net := &running.Topology.Network
	requests = slices.Clone(requests)
	for i, request := range requests {
		if request.Plan != nil && net.Timing == topology.Derived {
			requests[i].Plan = planner.RetimeHops(request.Plan, net.SendDelay, net.SwitchLatency, 1)
		}
	}
	return requests
}

// retimer searches for a timeline that suits the host. Each trial of a plan with derived
// timing repeats the analysis, so the searches bisect.
type retimer struct {
	plan     *plan.Plan
	measured hostDelays // zero without a calibration run
}

// fitMeasured returns the plan for the measured delays and their margins, or for as much
// of those as fits in periods up to maxStretch times as long.
func (r retimer) fitMeasured(maxStretch int) *plan.Plan {
	net := &r.plan.Topology.Network
	needed := max(minSendDelay, (delayMargin*r.measured.send + sendDelayStep).Truncate(sendDelayStep))
	if needed <= net.SendDelay {
		if net.Timing != topology.Derived {
			return r.plan
		}
		return cmp.Or(r.fit(net.SendDelay, maxStretch), r.plan)
	}
	longest := r.longestDelay(net.SendDelay, needed, maxStretch)
	if longest == nil {
		return r.plan
	}
	delay := longest.Topology.Network.SendDelay
	retimed := cmp.Or(r.fit(delay, maxStretch), longest)
	// Any slack raises the send delay, as far as is possible without stretching the periods further.
	stretch := int(retimed.Tasks[0].Period / r.plan.Tasks[0].Period)
	return cmp.Or(r.longestDelay(delay, preferredSendDelay, stretch), retimed)
}

// longestDelay returns the plan with the longest send delay that fits, among the multiples
// of sendDelayStep that are above one delay and at most another. It returns nil if none does.
func (r retimer) longestDelay(above, atMost time.Duration, stretch int) (best *plan.Plan) {
	low, high := above/sendDelayStep+1, atMost/sendDelayStep
	for steps := high; low <= high; steps = (low + high) / 2 {
		if retimed := r.try(steps*sendDelayStep, stretch); retimed != nil {
			best, low = retimed, steps+1
		} else {
			high = steps - 1
		}
	}
	return best
}

// fit retimes the plan for the send delay, with the smallest stretch of the
// periods that works. It returns nil if none up to maxStretch does.
func (r retimer) fit(sendDelay time.Duration, maxStretch int) (best *plan.Plan) {
	for low, high := 1, maxStretch; low <= high; {
		stretch := min(max(1, 2*(low-1)), high) // doubles until one fits
		if best != nil {
			stretch = (low + high) / 2
		}
		if retimed := r.try(sendDelay, stretch); retimed != nil {
			best, high = retimed, stretch-1
		} else {
			low = stretch + 1
		}
	}
	return best
}

// try returns the retimed plan, or nil if it does not fit.
func (r retimer) try(sendDelay time.Duration, stretch int) *plan.Plan {
	retimed := planner.RetimeHops(r.plan, sendDelay, r.switchLatency(sendDelay), stretch)
	if len(planner.Problems(retimed)) > 0 {
		return nil
	}
	return retimed
}

// switchLatency returns the time to allow for each hop under derived timing. The stalls that
// delay a send can also catch a frame on its way, so the allowance grows with the send delay.
// A stall catches a frame at one hop only, so the allowance stays well below the send delay.
func (r retimer) switchLatency(sendDelay time.Duration) time.Duration {
	least, most := sendDelay/16, sendDelay/4
	return units.RoundUp(max(minSwitchLatency, least, min(delayMargin*r.measured.hop, most)))
}
