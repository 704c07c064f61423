package fault

import (
	"math/bits"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// A babbling node sends babbleBursts bursts of babbleFrames frames in each shortest
// period. That is far more than any policer allows. A slow cable takes fewer: see sendExtra.
const (
	babbleBursts = 8
	babbleFrames = 16
)

// babble sends one burst of well-formed frames with false values. Half of them use
// the node's own channels, if it has any, and the rest use any channel of the plan.
func (n *faultyNode) babble(f *nodeFault) {
	now := f.due
	f.due += max(1, n.tick/babbleBursts)
	if f.due >= f.To {
		f.due = node.Never
	}
	if n.ownChannels == nil {
		n.ownChannels = slices.DeleteFunc(slices.Clone(n.Plan.Channels), func(c plan.Channel) bool {
			return c.Source != n.Name
		})
	}
	var buffer [afdx.MaxFrame]byte
	var value [fragment.FragmentSize]byte
	for i := range babbleFrames {
		from := n.Plan.Channels
		if i%2 == 0 && len(n.ownChannels) > 0 {
			from = n.ownChannels
		}
		c := &from[n.rng.IntN(len(from))]
		forged := fragment.Fragment{Total: 1}
		if task := slices.IndexFunc(n.Run.Tasks, func(t record.Task) bool { return t.Name == c.Task }); task >= 0 {
			t := &n.Run.Tasks[task]
			phase := (now - t.Offset) % t.Period
			for i, r := range slices.Backward(t.Rounds) { // find the channel's next round to close
				if r.Kind == c.Kind && (phase <= r.Receive.To || t.Rounds[forged.Round].Kind != c.Kind) {
					forged.Round = i
				}
			}
			forged.Total = t.Rounds[forged.Round].Bytes
			forged.Cycle = uint32((now - t.Offset) / t.Period)
			forged.Stamp = now - phase
		}
		value[0] = byte(n.rng.Uint32())
		forged.Index = n.rng.IntN(fragment.Fragments(forged.Total))
		forged.Data = value[:min(fragment.FragmentSize, forged.Total-forged.Index*fragment.FragmentSize)]
		plane := afdx.PlaneIndex(c.Plane)
		if !n.planes.Has(plane) {
			plane = bits.TrailingZeros8(uint8(n.planes))
		}
		n.sendExtra(f, plane, fragment.Encode(buffer[:], afdx.Header{VL: c.VL, Plane: plane}, &forged))
	}
}
