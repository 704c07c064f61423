package verify

import (
	"fmt"
	"slices"
)

// checkAgreement proves CrossTalk's Lemma 4.1 for the tables as they are.
//
// Call a rule safe if a frame goes from it to the victim through correct
// switches only. Another replica can get a frame that the victim misses exactly
// if some path to it has no safe rule: the faulty switches then forward along
// that path and drop every other copy.
func (v *verifier) checkAgreement(c *route) {
	w := weave([]*route{c})
	for _, victim := range c.Destinations {
		s := split{w, c, victim}
		if faulty, found := w.refute(v.plan.Topology.Tolerate.Switches, s.judge); found {
			v.add(s.explain(faulty))
			return
		}
	}
}

// split asks whether a frame can reach some destination and miss the victim.
type split struct {
	*web
	channel *route
	victim  string
}

// favoured is a destination other than the victim to which s delivers, or "".
func (q split) favoured(s *stretch) string {
	for _, out := range s.end().delivers {
		if out.peer != q.victim && slices.Contains(q.channel.Destinations, out.peer) {
			return out.peer
		}
	}
	return ""
}

// judge finds the path to another replica whose safest rule is the most in
// doubt. If a rule of a stretch is safe then so is its last, so only those count.
func (q split) judge() (broken bool, ask *suspect) {
	q.survey(q.victim)
	for _, s := range q.stretches {
		beyond := 0
		s.towards = nil
		if q.favoured(s) != "" {
			beyond = lost
		}
		for _, next := range s.next {
			if next.split > beyond {
				beyond, s.towards = next.split, next
			}
		}
		s.split = min(beyond, s.fromLast)
	}
	s := q.roots[0]
	least := s.split
	if least == lost || least == 0 {
		return least == lost, nil
	}
	for s.fromLast != least {
		s = s.towards
	}
	if s.last.doubt() == 1 {
		return false, s.last
	}
	return false, firstUndecided(s.onward)
}

func (q split) explain(faulty []string) Failure {
	c := q.channel
	path, favoured := []string{c.Source}, ""
	for s := q.roots[0]; s != nil; s = s.towards {
		path = append(path, switchNames(s.rules)...)
		favoured = q.favoured(s)
	}
	path = append(path, favoured)
	message := fmt.Sprintf("%s, %s can reach %s and not %s: the frame goes %s",
		withFaulty(faulty), c, favoured, q.victim, arrows(path))
	if len(faulty) > 0 {
		message += fmt.Sprintf(", and every copy for %s is dropped by %s", q.victim, inWords(faulty))
	}
	return Failure{Check: Agreement, Message: message, Faulty: faulty, Path: path}
}

func withFaulty(switches []string) string {
	if len(switches) == 0 {
		return "with no switch faulty"
	}
	return "with " + inWords(switches) + " faulty"
}
