package schedule

import (
	"math/rand/v2"
	"slices"
)

// A rule says where a job goes. The papers give an order of tasks and leave this open.
type rule int

const (
	soonest     rule = iota // the earliest start on any core
	fewestCores             // the lowest core that has room, however late
)

var rules = []rule{soonest, fewestCores}

// heuristic is the papers': rate groups in order, each task where it first fits,
// and no second thoughts. It has the benefit of either rule.
func (t *table) heuristic() bool {
	t.steps = heuristicSteps
	return t.firstMisfit(t.sorted(rateGroups)) < 0
}

// firstMisfit fills the table in an order. It gives -1 if a rule fits all the
// jobs, and otherwise the index of the one at which the last rule stopped.
func (t *table) firstMisfit(order []*job) (misfit int) {
	for _, r := range rules[:min(len(rules), t.on.Cores)] {
		t.clear()
		if misfit = slices.IndexFunc(order, func(j *job) bool { return !t.put(j, r) }); misfit < 0 {
			break
		}
	}
	return misfit
}

// put places j if there is room.
func (t *table) put(j *job, r rule) bool {
	cores := t.on.Cores
	j.start = t.earliest(j, cores)
	if j.start == never {
		return false
	}
	for fewer := j.width; r == fewestCores && fewer < cores; fewer++ {
		if start := t.earliest(j, fewer); start != never {
			j.start = start
			break
		}
	}
	for i, h := range j.hosts {
		j.cores[i] = t.freeCores(j.cores[i][:0], j, h)[:j.width]
	}
	t.push(j)
	return true
}

// reorder tries other orders, each time moving the job that found no room
// further to the front. Chance, with a fixed seed, keeps it out of loops.
func (t *table) reorder() bool {
	order := t.sorted(longestInRateGroup)
	rng := rand.New(rand.NewPCG(1, 1))
	for try := 0; try < 4*len(order)*len(order) && t.steps > 0; try++ {
		misfit := t.firstMisfit(order)
		if misfit < 0 {
			return true
		}
		j := order[misfit]
		order = slices.Insert(slices.Delete(order, misfit, misfit+1), rng.IntN(max(misfit, 1)), j)
	}
	return false
}

// mostTasks fills the table, passing over the jobs that find no room, and writes
// the fullest. The heuristic's order is always tried, and others within the steps.
func (t *table) mostTasks(steps int64) {
	most := 0
	fill := func(order func(a, b *job) int) {
		for _, r := range rules[:min(len(rules), t.on.Cores)] {
			t.clear()
			for _, j := range t.sorted(order) {
				t.put(j, r)
			}
			if len(t.placed) > most {
				most = len(t.placed)
				t.write()
			}
		}
	}
	t.steps = heuristicSteps
	fill(rateGroups)
	if t.steps = steps; steps > 0 {
		fill(lightestFirst)
		fill(longestInRateGroup)
	}
}
