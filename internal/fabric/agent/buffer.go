package agent

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

const (
	// longestStall is how long an agent can be kept from running and lose no frame.
	longestStall = 2 * time.Second
	// frameCharge is what the kernel may count for a frame: a page and its bookkeeping.
	frameCharge = 4608
	// largestBuffer is within the int that the kernel doubles.
	largestBuffer = 512 << 20
)

// BufferSize is the receive buffer, in bytes, that holds all that the switches
// can let through to a node or a guard during a stall. The kernel takes memory
// only for the frames that are waiting.
func BufferSize(p *plan.Plan, name string) int {
	admitted := map[uint16]int64{}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.Police != nil {
				admitted[r.VL] = int64(r.Police.Burst) + int64(longestStall/r.Police.Interval)
			}
		}
	}
	frames := int64(64)
	for _, c := range p.Channels {
		if slices.Contains(c.Destinations, name) {
			// One copy for each way through a grid of planes by cross-link positions.
			copies := combin.GeneralizedBinomial(float64(p.Topology.Network.Planes-1+len(c.Via)), float64(len(c.Via)))
			if c.Task != "" && p.Topology.Managers != nil {
				copies *= 2 // during an install, two plans' ids are let in
			}
			frames += int64(min(float64(admitted[c.VL])*copies, largestBuffer))
		}
	}
	return int(min(frames*frameCharge, largestBuffer))
}

func actuates(run *record.Run, name string) bool {
	return slices.ContainsFunc(run.Tasks, func(t record.Task) bool { return slices.Contains(t.Actuators, name) })
}
