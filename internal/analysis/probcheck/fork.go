package probcheck

// Fork collects the branches of one step. Their probabilities must add up to 1, and each must lie
// within a factor of 1±Tolerance of its true value. A branch of probability 0 is ignored.
type Fork[S comparable] struct {
	search   *search[S]
	stage    int
	mass     Bounds
	sum      float64
	negative bool // a branch had a negative probability
}

// To continues the execution in another state, at the next stage.
func (f *Fork[S]) To(chance float64, next S) {
	if mass, ok := f.branchMass(chance); ok {
		f.search.add(f.stage+1, next, mass)
	}
}

// Within is like To, but stays at the same stage. It lets a model expand the unlikely
// branches of a step later, and still merge their results with those of the others.
func (f *Fork[S]) Within(chance float64, next S) {
	if mass, ok := f.branchMass(chance); ok {
		f.search.add(f.stage, next, mass)
	}
}

// Pass ends an execution in success.
func (f *Fork[S]) Pass(chance float64) {
	if _, ok := f.branchMass(chance); ok {
		f.search.executions++
	}
}

// Fail ends an execution in failure.
func (f *Fork[S]) Fail(chance float64, cause string) { f.end(chance, verdict{cause, false}) }

// Unknown ends an execution that cannot be decided. It raises the upper bound only.
func (f *Fork[S]) Unknown(chance float64, cause string) { f.end(chance, verdict{cause, true}) }

// verdict is how an execution ended that did not pass.
type verdict struct {
	cause   string
	unknown bool
}

func (f *Fork[S]) end(chance float64, e verdict) {
	mass, ok := f.branchMass(chance)
	if !ok {
		return
	}
	s := f.search
	s.executions++
	if s.massByVerdict[e] == nil {
		s.massByVerdict[e] = &compensatedSum{}
	}
	s.massByVerdict[e].add(mass.Low)
	if e.unknown {
		s.unknown.add(mass.High)
		return
	}
	s.failedLow.add(mass.Low)
	s.failedHigh.add(mass.High)
}

// branchMass records a branch, and returns the probability of the prefix that ends in it.
func (f *Fork[S]) branchMass(chance float64) (mass Bounds, ok bool) {
	f.sum += chance
	f.negative = f.negative || chance < 0
	return f.mass.times(chance), chance > 0
}
