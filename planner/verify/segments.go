package verify

import "slices"

// segment is a chain of rules without branches: only the first rule can be reached
// in more than one way, and only the last branches or delivers.
type segment struct {
	rules []*rule
	next  []*segment
	// suspects are the switches in the segment that the search may assume to be faulty.
	suspects []*suspect
	last     *suspect // the last rule's switch, if it is a suspect

	// findSafestPaths sets the risk of the safest path to the victim, from the
	// first and from the last rule, and the next segment on that path.
	riskFromFirst, riskFromLast int
	nextToVictim                *segment
	// agreementSearch.evaluate sets the risk of the safest rule on the riskiest path
	// to another destination, and the next segment on that path.
	splitRisk   int
	nextToOther *segment
}

func (s *segment) end() *rule { return s.rules[len(s.rules)-1] }

// suspect is a switch that may be faulty, with the effects that its fault would have.
type suspect struct {
	*device
	effects    []faultEffect
	assumption assumption
}

// faultEffect is one of the only two ways in which a faulty switch affects a segment: frames
// that enter it may be lost, or (atLast) its last rule may send on only some of its ports.
type faultEffect struct {
	in     *segment
	atLast bool
}

// segmentGraph is the forwarding graph of some channels, contracted to segments for the search.
type segmentGraph struct {
	roots    []*segment // one for each channel that has an entry rule
	segments []*segment // in reverse topological order
	suspects []*suspect
}

func newSegmentGraph(channels []*route) *segmentGraph {
	inDegree := map[*rule]int{}
	for _, c := range channels {
		for _, r := range c.rules {
			for _, h := range r.next {
				inDegree[h.to]++
			}
		}
	}
	graph := &segmentGraph{}
	segmentByFirstRule := map[*rule]*segment{}
	var from func(r *rule) *segment
	from = func(r *rule) *segment {
		if s := segmentByFirstRule[r]; s != nil {
			return s
		}
		s := &segment{rules: []*rule{r}}
		segmentByFirstRule[r] = s
		for len(r.delivers) == 0 && len(r.next) == 1 && inDegree[r.next[0].to] == 1 {
			r = r.next[0].to
			s.rules = append(s.rules, r)
		}
		for _, h := range r.next {
			s.next = append(s.next, from(h.to))
		}
		graph.segments = append(graph.segments, s)
		return s
	}
	for _, c := range channels {
		if c.entry != nil {
			graph.roots = append(graph.roots, from(c.entry))
		}
	}
	graph.chooseSuspects()
	return graph
}

// chooseSuspects leaves out each switch whose effects are a subset of another's. More
// effects never help the protocol, so a counterexample with such a switch remains
// a counterexample when the other switch takes its place.
func (graph *segmentGraph) chooseSuspects() {
	for _, s := range graph.switchesByEffects() {
		first := s.effects[0].in
		if slices.ContainsFunc(first.suspects, s.coveredBy) {
			continue
		}
		graph.suspects = append(graph.suspects, s)
		for _, e := range s.effects {
			if e.atLast {
				e.in.last = s
			} else {
				e.in.suspects = append(e.in.suspects, s)
			}
		}
	}
}

// switchesByEffects lists the graph's switches, those with the most effects first.
func (graph *segmentGraph) switchesByEffects() (all []*suspect) {
	known := map[*device]*suspect{}
	for _, in := range graph.segments {
		for _, r := range in.rules {
			s := known[r.at]
			if s == nil {
				s = &suspect{device: r.at}
				known[r.at] = s
				all = append(all, s)
			}
			if !slices.Contains(s.effects, faultEffect{in, false}) {
				s.effects = append(s.effects, faultEffect{in, false})
			}
			if r == in.end() {
				s.effects = append(s.effects, faultEffect{in, true})
			}
		}
	}
	slices.SortStableFunc(all, func(a, b *suspect) int { return len(b.effects) - len(a.effects) })
	return all
}

// coveredBy reports whether the other switch has all the effects that s has.
func (s *suspect) coveredBy(other *suspect) bool {
	return !slices.ContainsFunc(s.effects, func(e faultEffect) bool { return !slices.Contains(other.effects, e) })
}
