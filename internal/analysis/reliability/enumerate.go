package reliability

import (
	"encoding/binary"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
)

// A unusualOutcome says that one variable took one of its unusual outcomes.
type unusualOutcome struct{ variable, outcome int }

// picks is a list of picks in the order of their variables, encoded as a string so that it can be a map key.
type picks string

const pickBytes = 6

func (p picks) len() int { return len(p) / pickBytes }

func (p picks) at(i int) unusualOutcome {
	b := []byte(p[i*pickBytes:][:pickBytes])
	return unusualOutcome{int(binary.BigEndian.Uint32(b)), int(binary.BigEndian.Uint16(b[4:]))}
}

func (p picks) with(next unusualOutcome) picks {
	b := binary.BigEndian.AppendUint32([]byte(p), uint32(next.variable))
	return picks(binary.BigEndian.AppendUint16(b, uint16(next.outcome)))
}

func (p picks) subset(mask uint) (some picks) {
	for i := range p.len() {
		if mask>>i&1 == 1 {
			some += p[i*pickBytes:][:pickBytes]
		}
	}
	return some
}

type phase uint8

const (
	deciding phase = iota // decide whether any variable from next on is unusual
	choosing              // choose the first unusual variable
	drawn                 // all picks are made
)

// state is a state of the search over independent variables.
type state struct {
	picks picks
	phase phase
	next  int

	// Once the faults are drawn, level is the next level of precision, and known the bounds so far.
	level int
	known probcheck.Bounds
}

// A variable has one usual outcome and some others.
type variable struct {
	usual  float64
	others []float64
}

// enumerator enumerates independent variables for probcheck.Search. It skips from one unusual
// outcome to the next, so a set costs three steps however many variables there are.
type enumerator struct {
	variables  []variable
	none, some []float64 // at index i, the probability that none, or some, of variables[i:] is unusual
}

func newEnumerator(variables []variable) *enumerator {
	n := len(variables)
	d := &enumerator{variables, make([]float64, n+1), make([]float64, n+1)}
	d.none[n] = 1
	for i, v := range slices.Backward(variables) {
		d.none[i] = v.usual * d.none[i+1]
		d.some[i] = v.usual * d.some[i+1]
		for _, chance := range v.others {
			d.some[i] += chance
		}
	}
	return d
}

// step takes one step of the enumeration. It reports false if the state's picks are complete.
func (d *enumerator) step(s state, f *probcheck.Fork[state]) bool {
	switch s.phase {
	case deciding:
		f.To(d.none[s.next], state{picks: s.picks, phase: drawn})
		f.To(d.some[s.next], state{picks: s.picks, phase: choosing, next: s.next})
	case choosing:
		before := 1.0
		for i := s.next; i < len(d.variables); i++ {
			for outcome, chance := range d.variables[i].others {
				f.To(before*chance/d.some[s.next], state{picks: s.picks.with(unusualOutcome{i, outcome}), next: i + 1})
			}
			before *= d.variables[i].usual
		}
	}
	return s.phase != drawn
}
