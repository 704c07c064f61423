package verify

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
)

// checkValidity proves that what a correct node sends on all planes reaches
// each destination on some plane, even if the faulty switches drop everything.
// It makes no claim for two ends that the topology gives at most g planes in common.
func (v *verifier) checkValidity(n requiredStream, channels []*route) {
	g := v.plan.Topology.Tolerate.Switches
	planes := planesThatDeliver(channels)
	var graph *segmentGraph
	for _, victim := range n.destinations {
		// A guard fails with its switch, and a relay route is only an extra path, so neither is guaranteed.
		if servicespec.IsGuard(n.source) || servicespec.IsGuard(victim) || n.via != "" {
			continue
		}
		if v.layout.CanLose(v.planesBetween(n, victim)) {
			continue
		}
		if len(planes[victim]) > g { // planes share no switch, so one of these has no fault
			continue
		}
		if graph == nil {
			graph = newSegmentGraph(channels)
		}
		if faulty, found := graph.findFaultySet(g, graph.canCutOff(victim)); found {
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

// planesThatDeliver returns, for each node, the planes that reach it without cross-links.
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

// canCutOff returns the property that is broken if every path to the victim has a faulty switch.
func (graph *segmentGraph) canCutOff(victim string) property {
	return func() (broken bool, branchOn *suspect) {
		graph.findSafestPaths(victim)
		var best *segment
		for _, s := range graph.roots {
			if s.riskFromFirst < lostRisk && (best == nil || s.riskFromFirst < best.riskFromFirst) {
				best = s
			}
		}
		return best == nil, firstUndecided(best)
	}
}

// pathsTo describes, for each channel, a path to the victim when no switch is faulty.
func pathsTo(victim string, channels []*route) string {
	var text strings.Builder
	for _, c := range channels {
		graph := newSegmentGraph([]*route{c})
		graph.findSafestPaths(victim)
		if len(graph.roots) == 0 || graph.roots[0].riskFromFirst == lostRisk {
			fmt.Fprintf(&text, "; from plane %s there is no path", c.Plane)
			continue
		}
		path := []string{c.Source}
		for s := graph.roots[0]; s != nil; s = s.nextToVictim {
			path = append(path, switchNames(s.rules)...)
		}
		fmt.Fprintf(&text, "; from plane %s it would go %s", c.Plane, joinPath(append(path, victim)))
	}
	return text.String()
}
