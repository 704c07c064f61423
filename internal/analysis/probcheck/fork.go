package probcheck

// Fork takes the branches of one step. Their chances add up to 1, and each must lie
// within a factor of 1±Tolerance of the truth. A branch of chance 0 is ignored.
type Fork[S comparable] struct {
	search *search[S]
	stage  int
	mass   Bounds
	sum    float64
	bad    bool
}

// To goes on in another state.
func (f *Fork[S]) To(chance float64, next S) {
	if mass, ok := f.share(chance); ok {
		f.search.add(f.stage+1, next, mass)
	}
}

// Within is To without counting as a call of it. It lets a model unfold the
// unlikely part of a wide step later, and still merge what comes of it.
func (f *Fork[S]) Within(chance float64, next S) {
	if mass, ok := f.share(chance); ok {
		f.search.add(f.stage, next, mass)
	}
}

// Pass ends an execution in success.
func (f *Fork[S]) Pass(chance float64) {
	if _, ok := f.share(chance); ok {
		f.search.executions++
	}
}

// Fail ends an execution in failure.
func (f *Fork[S]) Fail(chance float64, cause string) { f.end(chance, ending{cause, false}) }

// Unknown ends an execution that cannot be decided. It raises the upper bound only.
func (f *Fork[S]) Unknown(chance float64, cause string) { f.end(chance, ending{cause, true}) }

type ending struct {
	cause   string
	unknown bool
}

func (f *Fork[S]) end(chance float64, e ending) {
	mass, ok := f.share(chance)
	if !ok {
		return
	}
	s := f.search
	s.executions++
	if s.ends[e] == nil {
		s.ends[e] = &total{}
	}
	s.ends[e].add(mass.Low)
	if e.unknown {
		s.unknown.add(mass.High)
		return
	}
	s.failedLow.add(mass.Low)
	s.failedHigh.add(mass.High)
}

func (f *Fork[S]) share(chance float64) (mass Bounds, ok bool) {
	f.sum += chance
	f.bad = f.bad || chance < 0
	return f.mass.times(chance), chance > 0
}
