package fault

import (
	"slices"

	"github.com/xtplan/xtplan/internal/afdx"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/internal/wire"
	"github.com/xtplan/xtplan/planner/plan"
)

// A babbler sends this many bursts in each shortest period, of this many frames:
// far past any token bucket, yet bounded.
const (
	babbleBursts = 8
	babbleFrames = 16
)

// babble sends one burst of well-formed frames with false values: half on its
// own ids, if it has any, and the rest on others'.
func (n *faultyNode) babble(f *nodeFault) {
	now := f.due
	if f.due += max(1, n.Run.Tick()/babbleBursts); f.due >= f.To {
		f.due = node.Never
	}
	if other := n.active(now); other != nil && other.Kind == Crash {
		return
	}
	if n.own == nil {
		n.own = slices.DeleteFunc(slices.Clone(n.Plan.Channels), func(c plan.Channel) bool { return c.Source != n.Name })
	}
	var buffer [afdx.MaxFrame]byte
	var value [wire.FragmentSize]byte
	for i := range babbleFrames {
		from := n.Plan.Channels
		if i%2 == 0 && len(n.own) > 0 {
			from = n.own
		}
		c := &from[n.rng.IntN(len(from))]
		fragment := wire.Fragment{Total: 1}
		if task := slices.IndexFunc(n.Run.Tasks, func(t record.Task) bool { return t.Name == c.Task }); task >= 0 {
			t := &n.Run.Tasks[task]
			phase := (now - t.Offset) % t.Period
			for i, r := range slices.Backward(t.Rounds) { // the next of its rounds to close
				if r.Kind == c.Kind && (phase <= r.Receive.To || t.Rounds[fragment.Round].Kind != c.Kind) {
					fragment.Round = i
				}
			}
			fragment.Total = t.Rounds[fragment.Round].Bytes
			fragment.Cycle = uint32((now - t.Offset) / t.Period)
			fragment.Stamp = now - phase
		}
		value[0] = byte(n.rng.Uint32())
		fragment.Index = n.rng.IntN(wire.Fragments(fragment.Total))
		fragment.Data = value[:min(wire.FragmentSize, fragment.Total-fragment.Index*wire.FragmentSize)]
		plane := node.PlaneIndex(c.Plane)
		n.Host.Send(plane, wire.Encode(buffer[:], afdx.Header{VL: c.VL, Plane: plane}, &fragment))
		*f.frames++
	}
}
