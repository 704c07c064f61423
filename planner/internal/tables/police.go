package tables

import (
	"time"

	"github.com/xtplan/xtplan/dataplane/afdx"
	"github.com/xtplan/xtplan/internal/wire"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// TaskPolice is the bucket for a task's channels of one kind. It holds two
// cycles' frames, since a late cycle may be followed by a punctual one.
func TaskPolice(task *plan.Task, kind plan.Kind) plan.Police {
	frames, longest := 0, 0
	for _, round := range task.Rounds {
		if round.Kind == kind {
			frames += wire.Fragments(round.Bytes)
			longest = max(longest, wire.FrameSize(round.Bytes, 0))
		}
	}
	return plan.Police{
		Interval: max(task.Period/time.Duration(frames), 1),
		Burst:    2 * frames,
		MaxFrame: longest + afdx.Checksum,
	}
}

// FlowPolice is the bucket for a flow. Its second token allows for jitter.
func FlowPolice(flow *topology.Flow) plan.Police {
	return plan.Police{Interval: flow.BAG, Burst: 2, MaxFrame: flow.MaxFrame}
}
