package main

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// A strategy lists the protocols that a task may use, the preferred one first.
type strategy []topology.Protocol

func (s strategy) String() string {
	var names []string
	for _, protocol := range s {
		names = append(names, string(protocol))
	}
	return strings.Join(names, "+")
}

// A tally counts the task sets that were schedulable at one utilisation.
type tally struct {
	heuristic, ours int     // with the papers' heuristic, and with xtplan's scheduler
	spare           float64 // the idle fraction of the cores, summed over the sets counted in ours
}

// A curve has a tally for each tenth of utilisation.
type curve [tenths]tally

func (c *curve) total() (heuristic, ours float64) {
	for _, t := range c {
		heuristic += float64(t.heuristic)
		ours += float64(t.ours)
	}
	return heuristic, ours
}

// ratioTo divides c's total numbers of schedulable sets by those of other.
func (c *curve) ratioTo(other *curve) (heuristic, ours float64) {
	h, o := c.total()
	otherH, otherO := other.total()
	return h / otherH, o / otherO
}

// sweep returns a curve for each strategy. All strategies get the same task sets.
func (w workload) sweep(s settings, strategies ...strategy) []curve {
	curves := make([]curve, len(strategies))
	forEachUtilisation(func(tenth int) {
		rng := s.random(w.cores, tenth)
		for range s.sets {
			set := w.drawSet(rng, tenth)
			var singleCoreTally *tally // cached, because all protocols except IGOR put the same load on the cores
			for i, protocols := range strategies {
				tasks := chooseProtocols(set, protocols...)
				if tasks == nil {
					continue
				}
				one := singleCoreTally
				if slices.ContainsFunc(tasks, func(t plan.Task) bool { return t.Parallel > 1 }) {
					one = w.trySchedule(tasks)
				} else if singleCoreTally == nil {
					singleCoreTally = w.trySchedule(tasks)
					one = singleCoreTally
				}
				sum := &curves[i][tenth-1]
				sum.heuristic += one.heuristic
				sum.ours += one.ours
				sum.spare += one.spare
			}
		}
	})
	return curves
}

func (w workload) trySchedule(tasks []plan.Task) *tally {
	one := &tally{ours: 1, spare: 1}
	if w.schedulable(tasks, true) {
		one.heuristic = 1
	} else if !w.schedulable(tasks, false) {
		return &tally{}
	}
	for _, t := range tasks {
		one.spare -= float64(t.Parallel) * float64(t.Execute.To-t.Execute.From) / float64(t.Period) / float64(w.cores)
	}
	return one
}

func (r *result) schedulabilityFigure(name string) *figure {
	return r.figure(name, "utilisation of each core", "schedulable share")
}

func (f *figure) addCurve(s settings, panel, series string, c *curve) {
	for i, t := range c {
		f.add(panel, series, utilisation(i), float64(t.ours)/float64(s.sets))
	}
	for i, t := range c {
		f.add(panel, series+heuristicSuffix, utilisation(i), float64(t.heuristic)/float64(s.sets))
	}
}

func utilisation(index int) float64 { return float64(index+1) / tenths }

var coreNames = map[int]string{1: "one core", 3: "three cores"}
