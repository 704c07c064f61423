package verify

import (
	"fmt"
	"slices"
)

// checkAgreement proves CrossTalk's Lemma 4.1 for the plan's tables.
//
// Call a rule safe if a frame goes from it to the victim through correct
// switches only. Another replica can get a frame that the victim misses exactly
// if some path to it has no safe rule: the faulty switches then forward along
// that path and drop every other copy.
func (v *verifier) checkAgreement(c *route) {
	graph := newSegmentGraph([]*route{c})
	for _, victim := range c.Destinations {
		s := agreementSearch{graph, c, victim}
		if faulty, found := graph.findFaultySet(v.plan.Topology.Tolerate.Switches, s.evaluate); found {
			v.add(s.explain(faulty))
			return
		}
	}
}

// agreementSearch asks whether a frame can reach some destination and miss another, the victim.
type agreementSearch struct {
	*segmentGraph
	channel *route
	victim  string
}

// otherDestination returns a destination other than the victim to which s delivers, or "".
func (q agreementSearch) otherDestination(s *segment) string {
	for _, out := range s.end().delivers {
		if out.peer != q.victim && slices.Contains(q.channel.Destinations, out.peer) {
			return out.peer
		}
	}
	return ""
}

// evaluate is the property of the search. It finds the path to another destination whose safest
// rule has the highest risk. If any rule of a segment is safe then so is its last, so only last rules count.
func (q agreementSearch) evaluate() (broken bool, branchOn *suspect) {
	q.findSafestPaths(q.victim)
	for _, s := range q.segments {
		riskBeyond := 0
		s.nextToOther = nil
		if q.otherDestination(s) != "" {
			riskBeyond = lostRisk
		}
		for _, next := range s.next {
			if next.splitRisk > riskBeyond {
				riskBeyond, s.nextToOther = next.splitRisk, next
			}
		}
		s.splitRisk = min(riskBeyond, s.riskFromLast)
	}
	s := q.roots[0]
	least := s.splitRisk
	if least == lostRisk || least == 0 {
		return least == lostRisk, nil
	}
	for s.riskFromLast != least {
		s = s.nextToOther
	}
	if s.last.risk() == 1 {
		return false, s.last
	}
	return false, firstUndecided(s.nextToVictim)
}

// explain describes the counterexample that the last evaluation found.
func (q agreementSearch) explain(faulty []string) Failure {
	c := q.channel
	path, reached := []string{c.Source}, ""
	for s := q.roots[0]; s != nil; s = s.nextToOther {
		path = append(path, switchNames(s.rules)...)
		reached = q.otherDestination(s)
	}
	path = append(path, reached)
	message := fmt.Sprintf("%s, %s can reach %s and not %s: the frame goes %s",
		withFaulty(faulty), c, reached, q.victim, joinPath(path))
	if len(faulty) > 0 {
		message += fmt.Sprintf(", and every copy for %s is dropped by %s", q.victim, joinNames(faulty))
	}
	return Failure{Check: Agreement, Message: message, Faulty: faulty, Path: path}
}

func withFaulty(switches []string) string {
	if len(switches) == 0 {
		return "with no switch faulty"
	}
	return "with " + joinNames(switches) + " faulty"
}
