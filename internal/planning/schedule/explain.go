package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Cause is the reason why a task has no cores. All causes before GaveUp prove that no schedule exists.
type Cause int

// The causes.
const (
	TooLong    Cause = iota // an execution is longer than its period
	TooWide                 // the task needs more cores at once than a replica has
	Overloaded              // the total load exceeds the number of cores
	Conflict                // tasks of which no two can share a core need too many cores together
	Exhausted               // every schedule was tried
	GaveUp                  // the search ran out of steps
	Chained                 // its chain is placed as a whole, and found no room
	HasRoom                 // a schedule exists
	Unexamined              // too many earlier tasks have no cores, so this one was not examined
)

// Obstacle explains why a task cannot be added to the tasks that have cores.
type Obstacle struct {
	Task    *plan.Task
	Cause   Cause
	Replica string       // the replica to which the proof applies, or else the task's busiest replica
	Others  []*plan.Task // the conflicting tasks on that replica, or else all its other tasks
	Load    float64      // the load of that replica including Task, in cores
}

// Explain returns an obstacle for each task that has no cores. Each one needs a table and
// a search of its own, so only the first maxRetries tasks are examined.
func Explain(tasks []plan.Task, config topology.Schedule, steps int64) []Obstacle {
	var scheduled, unscheduled []*plan.Task
	chains := firstOfChains(tasks)
	for i := range tasks {
		switch t := &tasks[i]; {
		case len(t.Cores) == 0 && len(t.Replicas) > 0:
			unscheduled = append(unscheduled, t)
		case executionTime(t) > 0 || chains[t.Name] != "":
			scheduled = append(scheduled, t)
		}
	}
	obstacles := make([]Obstacle, len(unscheduled))
	for i, task := range unscheduled {
		switch first := chains[task.Name]; {
		case i >= maxRetries:
			obstacles[i].Cause = Unexamined
		case first != "" && fitsAlone(task, config):
			others := slices.DeleteFunc(slices.Clone(unscheduled), func(t *plan.Task) bool {
				return t == task || chains[t.Name] != first || !fitsAlone(t, config)
			})
			obstacles[i] = Obstacle{Cause: Chained, Replica: task.Replicas[0]}
			t := tableAround(task, append(others, scheduled...), config)
			if o := t.obstacleTo(t.jobs[0]); o != nil {
				obstacles[i] = *o
			}
		default:
			obstacles[i] = explain(task, scheduled, config, steps/int64(min(len(unscheduled), maxRetries)))
		}
		obstacles[i].Task = task
	}
	return obstacles
}

func explain(task *plan.Task, scheduled []*plan.Task, config topology.Schedule, steps int64) Obstacle {
	alone := Obstacle{Replica: task.Replicas[0]}
	switch {
	case executionTime(task) > task.Period:
		alone.Cause = TooLong
		return alone
	case task.Parallel > config.Cores:
		alone.Cause = TooWide
		return alone
	case executionTime(task) <= 0:
		alone.Cause = HasRoom
		return alone
	}
	t := tableAround(task, scheduled, config)
	j := t.jobs[0]
	if o := t.obstacleTo(j); o != nil {
		return *o
	}
	cause := map[outcome]Cause{found: HasRoom, impossible: Exhausted, gaveUp: GaveUp}[t.search(steps)]
	busiest := slices.MaxFunc(j.hosts, func(a, b *host) int { return cmp.Compare(a.load(), b.load()) })
	return *busiest.newObstacle(cause, j, busiest.jobs)
}

// findObstacle looks for a cheap proof that the jobs cannot all fit. It returns nil if it finds none.
func (t *table) findObstacle() *Obstacle {
	const tries = 64 // conflicts usually involve the most frequent jobs, which come first
	for _, j := range t.sorted(longestInRateGroup)[:min(tries, len(t.jobs))] {
		if o := t.obstacleTo(j); o != nil {
			return o
		}
	}
	return nil
}

func (t *table) obstacleTo(j *periodicExecution) *Obstacle {
	const rounding = 1e-9 // cores that are exactly full are not overloaded
	for _, h := range j.hosts {
		if h.load() > float64(t.config.Cores)+rounding {
			return h.newObstacle(Overloaded, j, h.jobs)
		}
		if set := h.conflictSet(j); set != nil {
			return h.newObstacle(Conflict, j, set)
		}
	}
	return nil
}

// conflictSet collects jobs, starting with j, of which no two can share a core, until they
// need more cores than the host has. It returns nil if it finds no such set.
func (h *host) conflictSet(j *periodicExecution) []*periodicExecution {
	conflicts := func(a, b *periodicExecution) bool { return a != b && delayToAvoid(a, 0, b) == never }
	candidates := slices.DeleteFunc(slices.Clone(h.jobs), func(other *periodicExecution) bool {
		return !conflicts(j, other)
	})
	slices.SortStableFunc(candidates, func(a, b *periodicExecution) int { return cmp.Compare(b.load(), a.load()) })
	set, cores := []*periodicExecution{j}, j.width
	for _, candidate := range candidates {
		if !slices.ContainsFunc(set, func(member *periodicExecution) bool { return !conflicts(member, candidate) }) {
			set = append(set, candidate)
			cores += candidate.width
			if cores > len(h.cores) {
				return set
			}
		}
	}
	return nil
}

func (h *host) load() (cores float64) {
	for _, j := range h.jobs {
		cores += j.load()
	}
	return cores
}

func (h *host) newObstacle(cause Cause, j *periodicExecution, among []*periodicExecution) *Obstacle {
	o := &Obstacle{Cause: cause, Replica: h.name, Load: h.load()}
	for _, other := range among {
		if other != j {
			o.Others = append(o.Others, other.task)
		}
	}
	return o
}

// CommonPeriod returns the greatest common divisor of two tasks' periods. The tasks can
// share a core only if one execution of each fits in that time.
func CommonPeriod(a, b *plan.Task) time.Duration { return gcd(a.Period, b.Period) }
