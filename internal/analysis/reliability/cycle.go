package reliability

import (
	"cmp"
	"math"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
)

// cyclic bounds the chance that one cycle fails under a set of faults and random loss.
type cyclic struct {
	probcheck.Bounds
	closed float64 // the part of High that no finer level would take away
}

// finer is how many times less a level leaves open than the one before.
const finer = 6

func (m *model) cycle(s *faultSet, level int) cyclic {
	c, known := s.levels[level]
	if known {
		return c
	}
	if c = m.lossy(s, level); s.harsh {
		c.Low = 0
	}
	garbled := m.frames * m.garble
	c.High = min(1, c.High+garbled)
	c.closed = min(1, c.closed+garbled)
	if s.levels == nil {
		s.levels = map[int]cyclic{}
	}
	s.levels[level] = c
	return c
}

func (m *model) lossy(s *faultSet, level int) cyclic {
	doubt := func(chance float64) cyclic { return cyclic{probcheck.Bounds{High: chance}, chance} }
	switch {
	case s.static.High > 0 || m.loss == 0:
		return cyclic{s.static, s.static.High}
	case s.arbitrary():
		// To the proof, a lost frame is one more faulty cable.
		lost := float64(m.spare(s) + 1)
		return doubt(math.Pow(m.frames*m.loss, lost) / math.Gamma(lost+1))
	case s.losses == nil:
		s.losses = m.lossesOf(s)
	}
	if len(s.omitting) > 0 {
		return doubt(s.losses.some[0])
	}
	found, err := probcheck.Search(m.ctx, state{}, func(at state, f *probcheck.Fork[state]) {
		if !s.losses.step(at, f) {
			m.judgeLosses(s, at.picks, f)
		}
	}, probcheck.Options{Precision: math.Pow(finer, -float64(level+1)), NoMerge: true, Full: m.spent})
	m.err, m.steps = cmp.Or(m.err, err), m.steps+found.Steps
	if found.End != probcheck.Settled || level >= finest {
		return cyclic{found.Failure, found.Failure.High}
	}
	return cyclic{found.Failure, min(found.Failure.High, found.Failure.Low+found.Unknown)}
}

// finest leaves about 1e-60 open.
const finest = 76

// losses has a variable for each message. Its outcomes are sets of destinations
// that miss the message by chance, and last whatever was trimmed away.
type losses struct {
	*draw
	masks [][]uint64
}

// gap says that some destinations miss a message.
type gap struct {
	message      int
	destinations uint64
}

func (m *model) lossesOf(s *faultSet) *losses {
	variables := make([]variable, len(m.messages))
	masks := make([][]uint64, len(m.messages))
	for i, msg := range m.messages {
		f, v := msg.fate(s.dead, m.loss), &variables[i]
		matter := msg.listening(s.stopped) &^ f.cutOff
		missed := spread[uint64]{}
		for _, o := range f.missed.outcomes {
			if o.what&matter == 0 {
				v.usual += o.chance
			} else {
				missed.add(o.what&matter, o.chance)
			}
		}
		for _, o := range missed.outcomes {
			v.others = append(v.others, o.chance)
			masks[i] = append(masks[i], o.what)
		}
		v.others = append(v.others, f.missed.rest)
	}
	return &losses{newDraw(variables), masks}
}

func (m *model) judgeLosses(s *faultSet, lost picks, f *probcheck.Fork[state]) {
	var gaps []gap
	for i := range lost.len() {
		p := lost.at(i)
		if p.outcome == len(s.losses.masks[p.variable]) {
			f.Unknown(1, "")
			return
		}
		gaps = append(gaps, gap{p.variable, s.losses.masks[p.variable][p.outcome]})
	}
	verdict := m.try(s, gaps)
	f.Fail(verdict.Low, "")
	f.Unknown(verdict.High-verdict.Low, "")
	f.Pass(1 - verdict.High)
}
