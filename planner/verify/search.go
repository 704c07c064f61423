package verify

import (
	"math"
	"slices"
)

// state is what the search has assumed of a switch.
type state int

const (
	undecided state = iota
	correct
	faulty
)

// The doubt of a path is how many undecided switches are on it. A path with no
// doubt delivers whatever else fails; one through a faulty switch is lost.
const lost = math.MaxInt32

func (s *suspect) doubt() int {
	switch {
	case s == nil || s.state == correct:
		return 0
	case s.state == faulty:
		return lost
	}
	return 1
}

func plus(a, b int) int { return int(min(lost, int64(a)+int64(b))) }

// survey finds, from the first and the last rule of every stretch, the path of
// least doubt to the victim.
func (w *web) survey(victim string) {
	for _, s := range w.stretches {
		beyond := lost
		s.onward = nil
		if slices.ContainsFunc(s.end().delivers, func(c *cable) bool { return c.peer == victim }) {
			beyond = 0
		}
		for _, next := range s.next {
			if next.fromFirst < beyond {
				beyond, s.onward = next.fromFirst, next
			}
		}
		s.fromLast = plus(beyond, s.last.doubt())
		s.fromFirst = beyond
		for _, k := range s.suspects {
			s.fromFirst = plus(s.fromFirst, k.doubt())
		}
	}
}

// firstUndecided follows the surveyed path from the start of s.
func firstUndecided(s *stretch) *suspect {
	for ; s != nil; s = s.onward {
		for _, k := range s.suspects {
			if k.state == undecided {
				return k
			}
		}
	}
	return nil
}

// question judges a property under the assumptions so far. Either it is broken
// by the faulty switches alone; or it holds whatever the undecided ones do, and
// ask is nil; or it hangs on the switch ask, among others.
type question func() (broken bool, ask *suspect)

// refute looks for at most g faulty switches that break the property. It tries
// both answers for every switch that it is asked about, so it misses no set.
// On success the set is minimal, and the web is left surveyed under it.
func (w *web) refute(g int, q question) (names []string, found bool) {
	for _, s := range w.suspects {
		s.state = undecided
	}
	if !branch(g, q) {
		return nil, false
	}
	for _, s := range w.suspects {
		if s.state != faulty {
			continue
		}
		s.state = correct
		if broken, _ := q(); !broken {
			s.state = faulty
			names = append(names, s.name)
		}
	}
	q()
	slices.Sort(names)
	return names, true
}

func branch(g int, q question) bool {
	broken, ask := q()
	if broken || ask == nil || g == 0 {
		return broken
	}
	if ask.state = faulty; branch(g-1, q) {
		return true
	}
	if ask.state = correct; branch(g, q) {
		return true
	}
	ask.state = undecided
	return false
}
