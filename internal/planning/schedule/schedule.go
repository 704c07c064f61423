// Package schedule gives tasks their offsets and cores, so that no two
// executions ever share a core of a replica. Executions are strictly periodic
// and never pre-empted. Deciding whether a set fits is NP-hard, so the work is
// bounded by steps; a step holds one execution against another.
package schedule

import (
	"cmp"
	"context"
	"slices"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// heuristicSteps is the heuristic's own allowance, enough for the most tasks
// that a topology may have. No limit on the search takes from it.
const heuristicSteps = 500_000_000

// Assign sets every task's Offset and Cores, and reports whether all found
// room. The others get no cores. With no steps, only the heuristic runs.
// Once ctx is done it places nothing more, and its result means nothing.
func Assign(ctx context.Context, tasks []plan.Task, on topology.Schedule, steps int64) bool {
	var busy []*plan.Task
	for i := range tasks {
		t := &tasks[i]
		t.Offset, t.Cores = 0, [][]int{} // JSON would show nil as null
		switch {
		case length(t) > t.Period || t.Parallel > on.Cores:
		case length(t) > 0 && len(t.Replicas) > 0:
			busy = append(busy, t)
		default:
			for range t.Replicas {
				t.Cores = append(t.Cores, firstCores(t.Parallel))
			}
		}
	}
	var hard []*table
	for _, group := range connected(busy) {
		t := newTable(group, on)
		if t.done = ctx.Done(); !t.heuristic() {
			hard = append(hard, t)
		} else {
			t.write()
		}
	}
	for _, t := range hard {
		t.persevere(steps / int64(len(hard)))
	}
	return !slices.ContainsFunc(tasks, func(t plan.Task) bool { return len(t.Cores) == 0 })
}

// persevere places all tasks or, failing that, as many as it can.
func (t *table) persevere(steps int64) {
	if steps > 0 && t.obstacle() == nil && t.search(steps) == found {
		t.write()
		return
	}
	t.mostTasks(steps)
	if steps == 0 {
		return
	}
	var in, out []*plan.Task
	for _, j := range t.sorted(lightestFirst) {
		if len(j.task.Cores) > 0 {
			in = append(in, j.task)
		} else {
			out = append(out, j.task)
		}
	}
	if len(out) == 1 {
		return // with it, the set is the one that has just failed
	}
	for _, task := range out[:min(len(out), maxRetries)] {
		wider := around(task, in, t.on)
		wider.done = t.done
		if wider.obstacle() == nil && wider.search(steps/int64(min(len(out), maxRetries))) == found {
			wider.write()
			in = append(in, task)
		}
	}
}

// maxRetries is how many tasks without room get a search of their own.
const maxRetries = 16

// around gives a table of the task, and of those others that can affect it.
func around(task *plan.Task, others []*plan.Task, on topology.Schedule) *table {
	return newTable(connected(append([]*plan.Task{task}, others...))[0], on)
}

// connected splits tasks into groups that share no replica, and keeps their order.
func connected(tasks []*plan.Task) (groups [][]*plan.Task) {
	leader := make([]int, len(tasks))
	find := func(i int) int {
		for ; leader[i] != i; i = leader[i] {
			leader[i] = leader[leader[i]]
		}
		return i
	}
	user := map[string]int{}
	for i, t := range tasks {
		leader[i] = i
		for _, replica := range t.Replicas {
			if other, ok := user[replica]; ok {
				a, b := find(i), find(other)
				leader[max(a, b)] = min(a, b)
			} else {
				user[replica] = i
			}
		}
	}
	group := make([]int, len(tasks))
	for i, t := range tasks {
		if find(i) == i {
			group[i], groups = len(groups), append(groups, nil)
		}
		groups[group[find(i)]] = append(groups[group[find(i)]], t)
	}
	return groups
}

func (t *table) sorted(order func(a, b *job) int) []*job {
	jobs := slices.Clone(t.jobs)
	slices.SortStableFunc(jobs, order)
	return jobs
}

// rateGroups is the papers' order: the shortest period first, and within one
// period the tasks that take several cores (IGOR, section VI-B).
func rateGroups(a, b *job) int {
	return cmp.Or(cmp.Compare(a.period, b.period), b.width-a.width)
}

func longestInRateGroup(a, b *job) int {
	return cmp.Or(rateGroups(a, b), cmp.Compare(b.length, a.length))
}

func lightestFirst(a, b *job) int { return cmp.Compare(a.load(), b.load()) }

func firstCores(n int) []int {
	cores := make([]int, n)
	for i := range cores {
		cores[i] = i
	}
	return cores
}
