package verify

import "slices"

// stretch is a run of rules in which a frame has no choice: only the first is
// reached in more than one way, and only the last branches or delivers.
type stretch struct {
	rules []*rule
	next  []*stretch
	// suspects are the switches in the stretch that the search may call faulty.
	suspects []*suspect
	last     *suspect // the last rule's switch, if it is one

	// The search's working values; see survey.
	fromFirst, fromLast, split int
	onward, towards            *stretch
}

func (s *stretch) end() *rule { return s.rules[len(s.rules)-1] }

// suspect is a switch, with the effects that its failing has.
type suspect struct {
	*device
	effects []effect
	state   state
}

// effect is one of the only two ways in which a fault matters to a stretch:
// frames that enter it may be lost, or its last rule may choose among its ports.
type effect struct {
	in     *stretch
	atLast bool
}

// web is some channels' rules, contracted for the search.
type web struct {
	roots     []*stretch // one for each channel that has an entry
	stretches []*stretch // each after all that it leads to
	suspects  []*suspect
}

func weave(channels []*route) *web {
	inflow := map[*rule]int{}
	for _, c := range channels {
		for _, r := range c.rules {
			for _, h := range r.next {
				inflow[h.to]++
			}
		}
	}
	w, starting := &web{}, map[*rule]*stretch{}
	var from func(r *rule) *stretch
	from = func(r *rule) *stretch {
		if s := starting[r]; s != nil {
			return s
		}
		s := &stretch{rules: []*rule{r}}
		starting[r] = s
		for len(r.delivers) == 0 && len(r.next) == 1 && inflow[r.next[0].to] == 1 {
			r = r.next[0].to
			s.rules = append(s.rules, r)
		}
		for _, h := range r.next {
			s.next = append(s.next, from(h.to))
		}
		w.stretches = append(w.stretches, s)
		return s
	}
	for _, c := range channels {
		if c.entry != nil {
			w.roots = append(w.roots, from(c.entry))
		}
	}
	w.chooseSuspects()
	return w
}

// chooseSuspects leaves out each switch whose effects another has too. More
// effects never help the protocol, so a counterexample with such a switch stays
// one when the other takes its place.
func (w *web) chooseSuspects() {
	for _, s := range w.switchesByEffects() {
		first := s.effects[0].in
		if slices.ContainsFunc(first.suspects, s.coveredBy) {
			continue
		}
		w.suspects = append(w.suspects, s)
		for _, e := range s.effects {
			if e.atLast {
				e.in.last = s
			} else {
				e.in.suspects = append(e.in.suspects, s)
			}
		}
	}
}

// switchesByEffects lists the web's switches, those with the most effects first.
func (w *web) switchesByEffects() (all []*suspect) {
	known := map[*device]*suspect{}
	for _, in := range w.stretches {
		for _, r := range in.rules {
			s := known[r.at]
			if s == nil {
				s = &suspect{device: r.at}
				known[r.at], all = s, append(all, s)
			}
			if !slices.Contains(s.effects, effect{in, false}) {
				s.effects = append(s.effects, effect{in, false})
			}
			if r == in.end() {
				s.effects = append(s.effects, effect{in, true})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *suspect) int { return len(b.effects) - len(a.effects) })
	return all
}

func (s *suspect) coveredBy(other *suspect) bool {
	return !slices.ContainsFunc(s.effects, func(e effect) bool { return !slices.Contains(other.effects, e) })
}
