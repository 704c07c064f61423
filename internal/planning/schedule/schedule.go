// Package schedule assigns offsets and cores to tasks, so that no two executions ever
// overlap on a core of a replica. Executions are strictly periodic and never pre-empted.
// Deciding whether a set of tasks fits is NP-hard, so the work is bounded by a number of
// steps. One step compares one execution with another.
package schedule

import (
	"cmp"
	"context"
	"slices"

	"gonum.org/v1/gonum/graph/simple"
	"gonum.org/v1/gonum/graph/topo"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// heuristicSteps is the step limit of the heuristic, which is separate from the limit of
// the search. It is enough for the largest number of tasks that a topology may have.
const heuristicSteps = 500_000_000

// Assign sets every task's Offset, Cores and ChainBound, and reports whether all tasks fit. A task
// that does not fit gets no cores, and nor does the rest of its chain. If steps is 0, only the heuristic runs.
// If ctx is cancelled, Assign stops early and its result must be discarded.
func Assign(ctx context.Context, tasks []plan.Task, config topology.Schedule, steps int64) bool {
	var busy []*plan.Task
	chains, blocked := firstOfChains(tasks), map[string]bool{}
	for i := range tasks {
		if first, isChained := chains[tasks[i].Name]; isChained && !fitsAlone(&tasks[i], config) {
			blocked[first] = true
		}
	}
	for i := range tasks {
		t := &tasks[i]
		t.Offset = 0
		t.Cores = [][]int{} // JSON would show nil as null
		switch first, isChained := chains[t.Name]; {
		case !fitsAlone(t, config), isChained && blocked[first]:
		case (executionTime(t) > 0 || isChained) && len(t.Replicas) > 0:
			busy = append(busy, t)
		default:
			for range t.Replicas {
				t.Cores = append(t.Cores, firstCores(t.Parallel))
			}
		}
	}
	var needSearch []*table
	for _, group := range independentGroups(busy) {
		t := newTable(group, config)
		t.done = ctx.Done()
		if !t.heuristic() {
			needSearch = append(needSearch, t)
		} else {
			t.applyToTasks()
		}
	}
	for _, t := range needSearch {
		t.searchOrPlaceMost(steps / int64(len(needSearch)))
	}
	LinkChains(tasks)
	return !slices.ContainsFunc(tasks, func(t plan.Task) bool { return len(t.Cores) == 0 })
}

func fitsAlone(t *plan.Task, config topology.Schedule) bool {
	return executionTime(t) <= t.Period && t.Parallel <= config.Cores
}

// searchOrPlaceMost places all tasks if it can, and otherwise as many as it can.
func (t *table) searchOrPlaceMost(steps int64) {
	if steps > 0 && t.findObstacle() == nil && t.search(steps) == found {
		t.applyToTasks()
		return
	}
	t.acceptsLateChains = true // a missed deadline says more than no room
	t.placeMost(steps)
	if steps == 0 {
		return
	}
	var scheduled, unscheduled []*plan.Task
	for _, j := range t.sorted(lightestFirst) {
		if len(j.task.Cores) > 0 {
			scheduled = append(scheduled, j.task)
		} else if !j.follows && len(j.followers) == 0 {
			unscheduled = append(unscheduled, j.task)
		}
	}
	if len(scheduled) == len(t.jobs)-1 {
		return // adding that task gives the full set, which has just failed
	}
	for _, task := range unscheduled[:min(len(unscheduled), maxRetries)] {
		wider := tableAround(task, scheduled, t.config)
		wider.done = t.done
		if wider.findObstacle() == nil && wider.search(steps/int64(min(len(unscheduled), maxRetries))) == found {
			wider.applyToTasks()
			scheduled = append(scheduled, task)
		}
	}
}

// maxRetries is how many of the tasks that do not fit get a search of their own.
const maxRetries = 16

// tableAround returns a table of the task and of those others that can affect it.
func tableAround(task *plan.Task, others []*plan.Task, config topology.Schedule) *table {
	return newTable(independentGroups(append([]*plan.Task{task}, others...))[0], config)
}

// independentGroups splits the tasks into groups that share no replica and no chain. Each group keeps
// the order of the tasks, and the groups are ordered by their first task.
func independentGroups(tasks []*plan.Task) (groups [][]*plan.Task) {
	sharing := simple.NewUndirectedGraph()
	firstTaskByReplica := map[string]int{}
	for i, t := range tasks {
		sharing.AddNode(simple.Node(i))
		for _, replica := range t.Replicas {
			if first, ok := firstTaskByReplica[replica]; !ok {
				firstTaskByReplica[replica] = i
			} else if first != i {
				sharing.SetEdge(simple.Edge{F: simple.Node(first), T: simple.Node(i)})
			}
		}
	}
	indexByName := map[string]int{}
	for i, t := range tasks {
		indexByName[t.Name] = i
	}
	for i, t := range tasks {
		if before, known := indexByName[t.After]; known && t.After != "" && before != i {
			sharing.SetEdge(simple.Edge{F: simple.Node(before), T: simple.Node(i)})
		}
	}
	componentByTask := make([]int, len(tasks))
	for component, nodes := range topo.ConnectedComponents(sharing) {
		for _, node := range nodes {
			componentByTask[node.ID()] = component
		}
	}
	// Gonum returns the components in no fixed order.
	groupByComponent := map[int]int{}
	for i, t := range tasks {
		group, ok := groupByComponent[componentByTask[i]]
		if !ok {
			group = len(groups)
			groupByComponent[componentByTask[i]] = group
			groups = append(groups, nil)
		}
		groups[group] = append(groups[group], t)
	}
	return groups
}

func (t *table) sorted(order func(a, b *periodicExecution) int) []*periodicExecution {
	jobs := slices.Clone(t.jobs)
	slices.SortStableFunc(jobs, order)
	return jobs
}

// byRateGroup is the papers' order: the shortest period first, and within one period
// the tasks that need several cores first (IGOR, section VI-B).
func byRateGroup(a, b *periodicExecution) int {
	return cmp.Or(cmp.Compare(a.period, b.period), b.width-a.width)
}

func longestInRateGroup(a, b *periodicExecution) int {
	return cmp.Or(byRateGroup(a, b), cmp.Compare(b.length, a.length))
}

func lightestFirst(a, b *periodicExecution) int { return cmp.Compare(a.load(), b.load()) }

func firstCores(n int) []int {
	cores := make([]int, n)
	for i := range cores {
		cores[i] = i
	}
	return cores
}

// StillFits reports whether tasks whose execution windows have changed can keep their offsets and cores.
func StillFits(tasks []plan.Task) bool {
	type core struct {
		replica string
		number  int
	}
	users := map[core][]*plan.Task{}
	for i := range tasks {
		t := &tasks[i]
		if len(t.Cores) != len(t.Replicas) || executionTime(t) > t.Period {
			return false
		}
		for j, replica := range t.Replicas {
			for _, number := range t.Cores[j] {
				c := core{replica, number}
				if slices.ContainsFunc(users[c], func(other *plan.Task) bool { return everOverlap(t, other) }) {
					return false
				}
				users[c] = append(users[c], t)
			}
		}
	}
	return true
}

// everOverlap reports whether two tasks execute at the same time in any of their cycles.
func everOverlap(a, b *plan.Task) bool {
	if executionTime(a) == 0 || executionTime(b) == 0 {
		return false
	}
	common := CommonPeriod(a, b)
	apart := ((b.Offset+b.Execute.From-a.Offset-a.Execute.From)%common + common) % common
	return apart < executionTime(a) || common-apart < executionTime(b)
}
