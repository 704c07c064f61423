package schedule

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// A periodicExecution is the periodic execution of one task. It runs at start, and again every period.
type periodicExecution struct {
	task           *plan.Task
	period, length time.Duration
	width          int // number of cores that it needs at once on each host
	hosts          []*host

	// A job that follows another is placed together with the first of its chain.
	follows   bool
	followers []*periodicExecution
	slack     time.Duration // how long it may have waited for cores, with the jobs before it

	placed bool
	start  time.Duration
	cores  [][]int // the cores assigned to it, in the order of hosts
}

// load returns the average number of cores that the job uses.
func (j *periodicExecution) load() float64 {
	return float64(j.width) * float64(j.length) / float64(j.period)
}

func (j *periodicExecution) sharesHost(other *periodicExecution) bool {
	return slices.ContainsFunc(j.hosts, func(h *host) bool { return slices.Contains(other.hosts, h) })
}

func executionTime(t *plan.Task) time.Duration { return t.Execute.To - t.Execute.From }

// A host is a replica. It also represents every replica that runs only a subset of its
// tasks, because the same assignment of cores is valid there.
type host struct {
	name  string
	jobs  []*periodicExecution
	cores [][]*periodicExecution // the jobs placed on each core
}

// A table is a partial schedule for a group of tasks that share replicas.
type table struct {
	config        topology.Schedule
	jobs          []*periodicExecution
	hosts         []*host
	hostByReplica map[string]*host
	// aligned is true if every time is a whole number of slots, so that a valid schedule
	// remains valid when it is shifted.
	aligned   bool
	placed    []*periodicExecution // in the order in which they were placed
	stepsLeft int64
	hasChains bool
	// acceptsLateChains lets a chain wait for cores even if it then misses a deadline.
	acceptsLateChains bool
	times             []time.Duration // scratch space for earliestStart
	done              <-chan struct{} // closed to end the work early; may be nil
}

func newTable(tasks []*plan.Task, config topology.Schedule) *table {
	t := &table{config: config, hostByReplica: map[string]*host{}, aligned: true}
	var all []*host
	for _, task := range tasks {
		j := &periodicExecution{task: task, period: task.Period, length: executionTime(task), width: task.Parallel}
		t.jobs = append(t.jobs, j)
		if config.Slot > 0 &&
			(j.period%config.Slot != 0 || j.length%config.Slot != 0 || task.Execute.From%config.Slot != 0) {
			t.aligned = false
		}
		for _, name := range task.Replicas {
			h := t.hostByReplica[name]
			if h == nil {
				h = &host{name: name}
				t.hostByReplica[name] = h
				all = append(all, h)
			}
			h.jobs = append(h.jobs, j)
		}
	}
	slices.SortStableFunc(all, func(a, b *host) int { return len(b.jobs) - len(a.jobs) })
	for _, h := range all {
		t.addHost(h)
	}
	t.linkJobs()
	return t
}

// addHost adds h to the table, unless an existing host runs all of h's jobs and so can
// represent it. Hosts must be added in order of decreasing number of jobs.
func (t *table) addHost(h *host) {
	for _, other := range h.jobs[0].hosts {
		if !slices.ContainsFunc(h.jobs, func(j *periodicExecution) bool { return !slices.Contains(j.hosts, other) }) {
			t.hostByReplica[h.name] = other
			return
		}
	}
	h.cores = make([][]*periodicExecution, t.config.Cores)
	t.hosts = append(t.hosts, h)
	for _, j := range h.jobs {
		j.hosts = append(j.hosts, h)
		j.cores = append(j.cores, nil)
	}
}

// push places j at j.start on j.cores.
func (t *table) push(j *periodicExecution) {
	for i, h := range j.hosts {
		for _, c := range j.cores[i] {
			h.cores[c] = append(h.cores[c], j)
		}
	}
	j.placed = true
	t.placed = append(t.placed, j)
}

// pop undoes the last push.
func (t *table) pop() {
	j := t.placed[len(t.placed)-1]
	for i, h := range j.hosts {
		for _, c := range j.cores[i] {
			h.cores[c] = h.cores[c][:len(h.cores[c])-1]
		}
	}
	j.placed = false
	t.placed = t.placed[:len(t.placed)-1]
}

func (t *table) clear() {
	for len(t.placed) > 0 {
		t.pop()
	}
}

// applyToTasks copies the jobs' offsets and cores to their tasks.
func (t *table) applyToTasks() {
	for _, j := range t.jobs {
		if !j.placed {
			j.task.Offset, j.task.Cores = 0, [][]int{}
			continue
		}
		j.task.Offset = mod(j.start-j.task.Execute.From, j.period)
		j.task.Cores = make([][]int, len(j.task.Replicas))
		for i, name := range j.task.Replicas {
			j.task.Cores[i] = slices.Clone(j.cores[slices.Index(j.hosts, t.hostByReplica[name])])
		}
	}
}
