package agent

import (
	"slices"
	"time"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/planner/plan"
)

const (
	// maxStall is how long an agent can be descheduled without losing a frame.
	maxStall = 2 * time.Second
	// kernelBytesPerFrame is the most that the kernel charges to the receive
	// buffer for one frame: a page and its bookkeeping.
	kernelBytesPerFrame = 4608
	// kernelBytesPerSentFrame is what it charges to the send buffer for the longest frame.
	kernelBytesPerSentFrame = 2304
	// maxBufferBytes keeps the size within a C int after the kernel has doubled it.
	maxBufferBytes = 512 << 20
)

// BufferSize returns the size in bytes of a receive buffer that holds every frame that
// the policers can admit for a node or a guard during maxStall, even if all come by
// one plane. The kernel allocates memory only for the frames that are actually queued.
func BufferSize(p *plan.Plan, name string) int {
	maxFramesByVL := map[uint16]int64{}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.Police != nil {
				maxFramesByVL[r.VL] = int64(r.Police.Burst) + int64(maxStall/r.Police.Interval)
			}
		}
	}
	frames := int64(64)
	for _, c := range p.Channels {
		if slices.Contains(c.Destinations, name) {
			// One copy arrives for each path through the grid of planes by cross-link positions.
			copies := combin.GeneralizedBinomial(float64(p.Topology.Network.Planes-1+len(c.Via)), float64(len(c.Via)))
			if c.Task != "" && p.Topology.Managers != nil {
				copies *= 2 // while a plan is being installed, the switches admit the ids of two plans
			}
			frames += int64(min(float64(maxFramesByVL[c.VL])*copies, maxBufferBytes))
		}
	}
	return int(min(frames*kernelBytesPerFrame, maxBufferBytes))
}
