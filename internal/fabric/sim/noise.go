package sim

import (
	"math/rand/v2"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
)

// noise is the faults that fault.Rates put in a run, crashes apart. It has its
// own generator, so that a rate of 0 leaves a seed's run as it was.
type noise struct {
	rng                  *rand.Rand
	drop, corrupt, upset hazard
	onCables             bool
}

type hazard struct {
	rate    float64
	touched *int64
}

func (w *world) newNoise() noise {
	n := noise{rng: rand.New(rand.NewPCG(w.Seed, 1))}
	hazards := map[fault.Kind]*hazard{fault.Drop: &n.drop, fault.Corrupt: &n.corrupt, fault.Upset: &n.upset}
	for i, f := range w.Run.Faults {
		if h := hazards[f.Kind]; h != nil {
			*h = hazard{f.Rate, &w.frames[i]}
		}
	}
	n.onCables = n.drop.rate > 0 || n.corrupt.rate > 0
	return n
}

func (n *noise) strikes(h hazard) bool {
	if h.rate == 0 || n.rng.Float64() >= h.rate {
		return false
	}
	*h.touched++
	return true
}

func (n *noise) flip(data []byte) {
	if len(data) > 0 {
		data[n.rng.IntN(len(data))] ^= 1 << n.rng.IntN(8)
	}
}

// carry gives what comes out of a cable, for the caller to release, or nil.
// Corruption spares the headers: a frame with a bad one is as good as lost.
func (w *world) carry(p *packet) *packet {
	var f fragment.Fragment
	switch n := &w.noise; {
	case n.strikes(n.drop):
		return nil
	case n.strikes(n.corrupt):
		if p = w.newPacket(p.plane, p.frame); fragment.Decode(p.frame, &f) {
			n.flip(f.Data)
		}
	default:
		p.copies++
	}
	return p
}

// upsetter spoils a node's executions, and tells the checker what they came to.
func (w *world) upsetter(node string) func(task int, cycle int64, state, output []byte) {
	n := &w.noise
	if n.upset.rate == 0 {
		return nil
	}
	return func(task int, cycle int64, state, output []byte) {
		if n.strikes(n.upset) {
			n.flip(state)
			n.flip(output)
			e := record.NewUpset(cycle, state, output)
			e.Node, e.Task = node, task
			w.Record(&e)
		}
	}
}
