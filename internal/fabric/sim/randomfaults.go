package sim

import (
	"math/rand/v2"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
)

// randomFaults injects the faults of fault.Rates, except crashes. It has its own
// generator, so that adding a rate of 0 does not change the run of a given seed.
type randomFaults struct {
	rng                  *rand.Rand
	drop, corrupt, upset faultRate
	affectsCables        bool // true if frames may be dropped or corrupted
}

// faultRate is the probability of one kind of random fault.
type faultRate struct {
	probability float64
	count       *int64 // how often the fault has occurred; points into simulation.framesByFault
}

func (s *simulation) newRandomFaults() randomFaults {
	r := randomFaults{rng: rand.New(rand.NewPCG(s.Seed, 1))}
	rateByKind := map[fault.Kind]*faultRate{fault.Drop: &r.drop, fault.Corrupt: &r.corrupt, fault.Upset: &r.upset}
	for i, f := range s.Run.Faults {
		if rate := rateByKind[f.Kind]; rate != nil {
			*rate = faultRate{probability: f.Rate, count: &s.framesByFault[i]}
		}
	}
	r.affectsCables = r.drop.probability > 0 || r.corrupt.probability > 0
	return r
}

// occurs draws whether the fault happens this time, and counts it if so.
func (r *randomFaults) occurs(rate faultRate) bool {
	if rate.probability == 0 || r.rng.Float64() >= rate.probability {
		return false
	}
	*rate.count++
	return true
}

func (r *randomFaults) flipRandomBit(data []byte) {
	if len(data) > 0 {
		data[r.rng.IntN(len(data))] ^= 1 << r.rng.IntN(8)
	}
}

// applyCableFaults returns the packet as it leaves a cable, or nil if it is dropped. It takes
// over the caller's reference. Only the payload of a task's or a service's frame is corrupted,
// because a frame with a corrupt header is equivalent to a lost one.
func (s *simulation) applyCableFaults(p *packet) *packet {
	switch r := &s.randomFaults; {
	case r.occurs(r.drop):
		s.release(p)
		return nil
	case !p.ofFlow && r.occurs(r.corrupt):
		corrupted := s.newPacket(p.frame, p.journey)
		s.release(p)
		var f fragment.Fragment
		if fragment.Decode(corrupted.frame, &f) {
			r.flipRandomBit(f.Data)
		}
		return corrupted
	}
	return p
}

// upsetHook returns the hook that injects single-event upsets into a node's
// executions, or nil if the run has none. The hook records the corrupted state
// and output for the checker.
func (s *simulation) upsetHook(node string) func(task int, cycle int64, state, output []byte) {
	r := &s.randomFaults
	if r.upset.probability == 0 {
		return nil
	}
	return func(task int, cycle int64, state, output []byte) {
		if r.occurs(r.upset) {
			r.flipRandomBit(state)
			r.flipRandomBit(output)
			e := record.NewUpset(cycle, state, output)
			e.Node, e.Task = node, task
			s.Record(&e)
		}
	}
}
