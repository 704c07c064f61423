package netcalc

import (
	"math"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// enteringFrames returns a bucket that counts frames, not bits: all that an entry rule passes, by
// a clock that may move by one skew.
func enteringFrames(entry *plan.Rule, skew time.Duration) bucket {
	if g := entry.Gate; g != nil {
		rate := float64(g.Frames) / float64(g.Period)
		return bucket{burst: float64(g.Frames) + rate*float64(g.To-g.From+skew), rate: rate}
	}
	if p := entry.Police; p != nil {
		rate := 1 / float64(p.Interval)
		return bucket{burst: float64(p.Burst) + rate*float64(skew), rate: rate}
	}
	return bucket{}
}

// backlogFrames bounds the frames in a port whose backlog is at most the given bits. It takes the
// lower of two bounds. No frame is shorter than Ethernet's shortest. And a frame that is in the port
// came within its queue's delay, through an entry rule that counts frames of any size.
func (p *port) backlogFrames(bits float64) int64 {
	admitted := 0.0
	for _, in := range p.inputs {
		for _, v := range in.visits {
			b := v.route.entering
			if v.index < 0 || b.rate == 0 {
				admitted = infinite
				continue
			}
			admitted += roundDown(v.copies*b.burst + b.rate*(v.queued+v.copies*p.queues[v.priority].delay))
		}
	}
	shortest := roundDown(bits / wireBits(afdx.MinFrame+afdx.Checksum))
	if !(admitted < shortest) { // admitted may be NaN
		return int64(shortest)
	}
	return int64(admitted)
}

// roundDown rounds down, but ignores a floating-point error just below a whole number.
func roundDown(x float64) float64 { return math.Floor(x + 1e-6) }
