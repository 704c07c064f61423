package reliability

import (
	"cmp"
	"math"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
)

// cycleBounds bounds the probability that one cycle fails under a fault set and random loss.
type cycleBounds struct {
	probcheck.Bounds
	irreducible float64 // the part of High that no finer level would remove
}

// refinementFactor is how many times less probability each level leaves unexplored than the one before.
const refinementFactor = 6

// cycle bounds the failure probability of one cycle under a fault set, at a level of precision.
func (m *model) cycle(s *faultSet, level int) cycleBounds {
	c, known := s.levels[level]
	if known {
		return c
	}
	c = m.boundsWithLoss(s, level)
	if s.pessimistic {
		c.Low = 0
	}
	corrupted := m.frames * m.corruption
	c.High = min(1, c.High+corrupted)
	c.irreducible = min(1, c.irreducible+corrupted)
	if s.levels == nil {
		s.levels = map[int]cycleBounds{}
	}
	s.levels[level] = c
	return c
}

// boundsWithLoss bounds a cycle's failure probability with lost frames, but without undetected corruption.
func (m *model) boundsWithLoss(s *faultSet, level int) cycleBounds {
	upperBoundOnly := func(chance float64) cycleBounds { return cycleBounds{probcheck.Bounds{High: chance}, chance} }
	switch {
	case s.withoutLoss.High > 0 || m.loss == 0:
		return cycleBounds{s.withoutLoss, s.withoutLoss.High}
	case s.arbitrary():
		// The proof treats a lost frame as one more faulty cable.
		lost := float64(m.remainingTolerance(s) + 1)
		return upperBoundOnly(math.Pow(m.frames*m.loss, lost) / math.Gamma(lost+1))
	case s.losses == nil:
		s.losses = m.lossesOf(s)
	}
	if len(s.omitting) > 0 {
		return upperBoundOnly(s.losses.some[0])
	}
	found, err := probcheck.Search(m.ctx, state{}, func(at state, f *probcheck.Fork[state]) {
		if !s.losses.step(at, f) {
			m.evaluateLosses(s, at.picks, f)
		}
	}, probcheck.Options{Precision: math.Pow(refinementFactor, -float64(level+1)), NoMerge: true, Full: m.exhausted})
	m.err = cmp.Or(m.err, err)
	m.steps += found.Steps
	if found.End != probcheck.Settled || level >= finestLevel {
		return cycleBounds{found.Failure, found.Failure.High}
	}
	return cycleBounds{found.Failure, min(found.Failure.High, found.Failure.Low+found.Unknown)}
}

// finestLevel leaves a probability of about 1e-60 unexplored.
const finestLevel = 76

// losses has a random variable for each message. Its outcomes are the sets of destinations that
// miss the message through random loss. The last outcome is the rest of a trimmed distribution.
type losses struct {
	*enumerator
	masks [][]uint64
}

// lostMessage says that some destinations miss a message.
type lostMessage struct {
	message      int
	destinations uint64
}

func (m *model) lossesOf(s *faultSet) *losses {
	variables := make([]variable, len(m.messages))
	masks := make([][]uint64, len(m.messages))
	for i, msg := range m.messages {
		f, v := msg.delivery(s.dead, m.loss), &variables[i]
		relevant := msg.listening(s.stopped) &^ f.cutOff
		missed := distribution[uint64]{}
		for _, o := range f.missed.outcomes {
			if o.value&relevant == 0 {
				v.usual += o.chance
			} else {
				missed.add(o.value&relevant, o.chance)
			}
		}
		for _, o := range missed.outcomes {
			v.others = append(v.others, o.chance)
			masks[i] = append(masks[i], o.value)
		}
		v.others = append(v.others, f.missed.rest)
	}
	return &losses{newEnumerator(variables), masks}
}

// evaluateLosses gives the fork the verdict on a cycle with one particular set of lost messages.
func (m *model) evaluateLosses(s *faultSet, lost picks, f *probcheck.Fork[state]) {
	var lostMessages []lostMessage
	for i := range lost.len() {
		p := lost.at(i)
		if p.outcome == len(s.losses.masks[p.variable]) {
			f.Unknown(1, "")
			return
		}
		lostMessages = append(lostMessages, lostMessage{p.variable, s.losses.masks[p.variable][p.outcome]})
	}
	verdict := m.simulateLosses(s, lostMessages)
	f.Fail(verdict.Low, "")
	f.Unknown(verdict.High-verdict.Low, "")
	f.Pass(1 - verdict.High)
}
