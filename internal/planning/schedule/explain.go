package schedule

import (
	"cmp"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Cause says why a task has no cores. All but the last three are proofs.
type Cause int

// The causes.
const (
	TooLong    Cause = iota // an execution outlasts its period
	TooWide                 // it takes more cores than a replica has
	Overloaded              // the executions add up to more than the cores
	Clash                   // too many tasks of which no two can share a core
	Exhausted               // every schedule was tried
	GaveUp                  // none was found
	HasRoom                 // a schedule exists
	Unexamined              // too many tasks before it have no room
)

// Obstacle is what keeps a task from joining those that have cores.
type Obstacle struct {
	Task    *plan.Task
	Cause   Cause
	Replica string       // the one that proves it, or else the task's busiest
	Others  []*plan.Task // on that replica: those of the clash, or else all
	Load    float64      // of that replica with the task, in cores
}

// Explain gives an obstacle for each task that has no cores. As each takes a
// table and a search of its own, only the first few are examined.
func Explain(tasks []plan.Task, on topology.Schedule, steps int64) []Obstacle {
	var in, out []*plan.Task
	for i := range tasks {
		switch t := &tasks[i]; {
		case len(t.Cores) == 0 && len(t.Replicas) > 0:
			out = append(out, t)
		case length(t) > 0:
			in = append(in, t)
		}
	}
	obstacles := make([]Obstacle, len(out))
	for i, task := range out {
		if obstacles[i].Cause = Unexamined; i < maxRetries {
			obstacles[i] = explain(task, in, on, steps/int64(min(len(out), maxRetries)))
		}
		obstacles[i].Task = task
	}
	return obstacles
}

func explain(task *plan.Task, in []*plan.Task, on topology.Schedule, steps int64) Obstacle {
	alone := Obstacle{Replica: task.Replicas[0]}
	switch {
	case length(task) > task.Period:
		alone.Cause = TooLong
		return alone
	case task.Parallel > on.Cores:
		alone.Cause = TooWide
		return alone
	case length(task) <= 0:
		alone.Cause = HasRoom
		return alone
	}
	t := around(task, in, on)
	j := t.jobs[0]
	if o := t.obstacleTo(j); o != nil {
		return *o
	}
	cause := map[outcome]Cause{found: HasRoom, impossible: Exhausted, gaveUp: GaveUp}[t.search(steps)]
	busiest := slices.MaxFunc(j.hosts, func(a, b *host) int { return cmp.Compare(a.load(), b.load()) })
	return *busiest.blame(cause, j, busiest.jobs)
}

// obstacle looks for a short proof that the jobs cannot all fit.
func (t *table) obstacle() *Obstacle {
	const tries = 64 // clashes are between the most frequent jobs and the longest
	for _, j := range t.sorted(longestInRateGroup)[:min(tries, len(t.jobs))] {
		if o := t.obstacleTo(j); o != nil {
			return o
		}
	}
	return nil
}

func (t *table) obstacleTo(j *job) *Obstacle {
	const rounding = 1e-9 // cores that are exactly full are not overloaded
	for _, h := range j.hosts {
		if h.load() > float64(t.on.Cores)+rounding {
			return h.blame(Overloaded, j, h.jobs)
		}
		if clash := h.clash(j); clash != nil {
			return h.blame(Clash, j, clash)
		}
	}
	return nil
}

// clash gathers jobs, j among them, of which no two can share a core, until they
// take more cores than there are. It gives nil if they never do.
func (h *host) clash(j *job) []*job {
	apart := func(a, b *job) bool { return a != b && wait(a, 0, b) == never }
	rivals := slices.DeleteFunc(slices.Clone(h.jobs), func(other *job) bool { return !apart(j, other) })
	slices.SortStableFunc(rivals, func(a, b *job) int { return cmp.Compare(b.load(), a.load()) })
	clash, cores := []*job{j}, j.width
	for _, rival := range rivals {
		if !slices.ContainsFunc(clash, func(member *job) bool { return !apart(member, rival) }) {
			if clash, cores = append(clash, rival), cores+rival.width; cores > len(h.cores) {
				return clash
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

func (h *host) blame(cause Cause, j *job, among []*job) *Obstacle {
	o := &Obstacle{Cause: cause, Replica: h.name, Load: h.load()}
	for _, other := range among {
		if other != j {
			o.Others = append(o.Others, other.task)
		}
	}
	return o
}

// Circle is the time within which one execution of each task must fit for the
// two to share a core.
func Circle(a, b *plan.Task) time.Duration { return gcd(a.Period, b.Period) }
