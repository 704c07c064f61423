package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
)

// checkValidity proves that what a correct node sends on all planes reaches
// each destination on some plane, even if the faulty switches drop everything.
func (v *verifier) checkValidity(n need, channels []*route) {
	g := v.plan.Topology.Tolerate.Switches
	planes := planesThatDeliver(channels)
	var w *web
	for _, victim := range n.destinations {
		// a guard fails with its switch
		if servicespec.IsGuard(n.source) || servicespec.IsGuard(victim) || n.via != "" {
			continue
		}
		if len(planes[victim]) > g { // planes share no switch, so one of these is whole
			continue
		}
		if w == nil {
			w = weave(channels)
		}
		if faulty, found := w.refute(g, w.cutOff(victim)); found {
			v.add(Failure{
				Check:  Validity,
				Faulty: faulty,
				Message: fmt.Sprintf("%s, nothing that %s sends for %s reaches %s%s",
					withFaulty(faulty), n.source, n.owner(), victim, pathsTo(victim, channels)),
			})
			return
		}
	}
}

// planesThatDeliver gives, for each node, the planes that reach it without help
// from any other.
func planesThatDeliver(channels []*route) map[string][]int {
	planes, seen := map[string][]int{}, map[*rule]bool{}
	var visit func(r *rule)
	visit = func(r *rule) {
		seen[r] = true
		for _, out := range r.delivers {
			if !slices.Contains(planes[out.peer], r.at.plane) {
				planes[out.peer] = append(planes[out.peer], r.at.plane)
			}
		}
		for _, h := range r.next {
			if h.to.at.plane == r.at.plane && !seen[h.to] {
				visit(h.to)
			}
		}
	}
	for _, c := range channels {
		if c.entry != nil {
			visit(c.entry)
		}
	}
	return planes
}

// cutOff asks whether every path to the victim can be lost.
func (w *web) cutOff(victim string) question {
	return func() (broken bool, ask *suspect) {
		w.survey(victim)
		var best *stretch
		for _, s := range w.roots {
			if s.fromFirst < lost && (best == nil || s.fromFirst < best.fromFirst) {
				best = s
			}
		}
		return best == nil, firstUndecided(best)
	}
}

// pathsTo shows, for each channel, a way to the victim when nothing fails.
func pathsTo(victim string, channels []*route) string {
	var text strings.Builder
	for _, c := range channels {
		w := weave([]*route{c})
		if w.survey(victim); len(w.roots) == 0 || w.roots[0].fromFirst == lost {
			fmt.Fprintf(&text, "; from plane %s there is no way", c.Plane)
			continue
		}
		path := []string{c.Source}
		for s := w.roots[0]; s != nil; s = s.onward {
			path = append(path, switchNames(s.rules)...)
		}
		fmt.Fprintf(&text, "; from plane %s it would go %s", c.Plane, arrows(append(path, victim)))
	}
	return text.String()
}
