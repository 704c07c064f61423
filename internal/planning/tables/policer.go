package tables

import (
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// TaskPolicer returns the token bucket for a task's channels of one kind. The burst is two
// cycles' frames, because a late cycle may be followed by one that is on time.
func TaskPolicer(task *plan.Task, kind plan.Kind) plan.Police {
	frames, longest := 0, 0
	for _, round := range task.Rounds {
		if round.Kind == kind {
			frames += protospec.Frames(round)
			longest = max(longest, fragment.FrameSize(round.Bytes, 0))
		}
	}
	return plan.Police{
		Interval: max(task.Period/time.Duration(frames), 1),
		Burst:    2 * frames,
		MaxFrame: longest + afdx.Checksum,
	}
}

// FlowPolicer returns the token bucket for a flow. A frame may be late by its jitter plus
// the send delay, and the frames that are due in that time may follow it back to back.
func FlowPolicer(flow *topology.Flow, sendDelay time.Duration) (plan.Police, error) {
	const maxBurst = 1 << 20 // the largest burst that a plan may contain
	burst := max(2, 1+(flow.Jitter+sendDelay+flow.BAG-1)/flow.BAG)
	if burst > maxBurst {
		return plan.Police{}, fmt.Errorf(
			"flow %q: its jitter lets %d frames come at once, and a switch admits at most %d; "+
				"lower the jitter, or lengthen the bag", flow.Name, int64(burst), maxBurst)
	}
	return plan.Police{Interval: flow.BAG, Burst: int(burst), MaxFrame: flow.MaxFrame}, nil
}

// PipePolicer returns the token bucket for a service's pipe, whose frames are spread evenly
// over the period. The burst covers only the frames that the send delay and clock skew can
// bunch together, so that even a babbling node cannot fill a queue.
func PipePolicer(p *servicespec.Pipe, period time.Duration, net *topology.Network) plan.Police {
	interval := max(period/time.Duration(p.Frames), 1)
	return plan.Police{
		Interval: interval,
		Burst:    2 + min(p.Frames, int((net.SendDelay+2*net.ClockSkew)/interval)),
		MaxFrame: fragment.FrameSize(p.Bytes, 0) + afdx.Checksum,
	}
}
