package schedule

import (
	"math/rand/v2"
	"slices"
)

// A fitRule chooses a job's start and cores. The papers give only the order of the tasks.
type fitRule int

const (
	earliestFit fitRule = iota // the earliest start on any core
	fewestCores                // the lowest-numbered cores that have room, however late the start
)

var fitRules = []fitRule{earliestFit, fewestCores}

// heuristic runs the papers' heuristic: it takes the rate groups in order and puts each
// task where it first fits, without backtracking. It succeeds if either fitRule does.
func (t *table) heuristic() bool {
	t.stepsLeft = heuristicSteps
	return t.firstUnplaced(t.sorted(byRateGroup)) < 0
}

// firstUnplaced fills the table in the given order. It returns -1 if some rule places all
// jobs, and otherwise the index of the job at which the last rule failed.
func (t *table) firstUnplaced(order []*periodicExecution) (unplaced int) {
	for _, r := range fitRules[:min(len(fitRules), t.config.Cores)] {
		t.clear()
		if unplaced = slices.IndexFunc(order, func(j *periodicExecution) bool { return !t.place(j, r) }); unplaced < 0 {
			break
		}
	}
	return unplaced
}

// place places j with the jobs that follow it, and reports whether there was room.
func (t *table) place(j *periodicExecution, r fitRule) bool {
	if j.follows {
		return true
	}
	if len(j.followers) > 0 {
		return t.placeChain(j)
	}
	cores := t.config.Cores
	j.start = t.earliestStart(j, cores)
	if j.start == never {
		return false
	}
	for fewer := j.width; r == fewestCores && fewer < cores; fewer++ {
		if start := t.earliestStart(j, fewer); start != never {
			j.start = start
			break
		}
	}
	t.takeCores(j)
	return true
}

// takeCores places j at j.start, on the first cores that are free.
func (t *table) takeCores(j *periodicExecution) {
	for i, h := range j.hosts {
		j.cores[i] = t.freeCores(j.cores[i][:0], j, h)[:j.width]
	}
	t.push(j)
}

// reorder tries other orders, each time moving the job that found no room to a random
// earlier index. The randomness avoids cycles, and its seed is fixed.
func (t *table) reorder() bool {
	order := t.sorted(longestInRateGroup)
	rng := rand.New(rand.NewPCG(1, 1))
	for try := 0; try < 4*len(order)*len(order) && t.stepsLeft > 0; try++ {
		unplaced := t.firstUnplaced(order)
		if unplaced < 0 {
			return true
		}
		j := order[unplaced]
		order = slices.Insert(slices.Delete(order, unplaced, unplaced+1), rng.IntN(max(unplaced, 1)), j)
	}
	return false
}

// placeMost fills the table in several orders, skipping the jobs that find no room, and
// applies the fullest result. The heuristic's order is always tried, and the others as
// far as the steps allow.
func (t *table) placeMost(steps int64) {
	most := 0
	fill := func(order func(a, b *periodicExecution) int) {
		for _, r := range fitRules[:min(len(fitRules), t.config.Cores)] {
			t.clear()
			for _, j := range t.sorted(order) {
				t.place(j, r)
			}
			if len(t.placed) > most {
				most = len(t.placed)
				t.applyToTasks()
			}
		}
	}
	t.stepsLeft = heuristicSteps
	fill(byRateGroup)
	if t.stepsLeft = steps; steps > 0 {
		fill(lightestFirst)
		fill(longestInRateGroup)
	}
}
