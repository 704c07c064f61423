package schedule

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// A job is a task's execution. It runs from start, and again every period.
type job struct {
	task           *plan.Task
	period, length time.Duration
	width          int // cores on each host
	hosts          []*host

	placed bool
	start  time.Duration
	cores  [][]int // for each of hosts
}

// load is in cores.
func (j *job) load() float64 { return float64(j.width) * float64(j.length) / float64(j.period) }

func (j *job) meets(other *job) bool {
	return slices.ContainsFunc(j.hosts, func(h *host) bool { return slices.Contains(other.hosts, h) })
}

func length(t *plan.Task) time.Duration { return t.Execute.To - t.Execute.From }

// A host is a replica. It also stands for every replica that runs only tasks of
// its own, since the same cores will do there.
type host struct {
	name  string
	jobs  []*job
	cores [][]*job // what is placed on each
}

// A table is a schedule in the making, of tasks that are linked by their replicas.
type table struct {
	on     topology.Schedule
	jobs   []*job
	hosts  []*host
	hostOf map[string]*host
	// aligned says that every time is a whole number of slots, so that a schedule
	// stays one when it is shifted.
	aligned bool
	placed  []*job // in the order of placing
	steps   int64  // left
	times   []time.Duration
	done    <-chan struct{} // closed to end the work early; may be nil
}

func newTable(tasks []*plan.Task, on topology.Schedule) *table {
	t := &table{on: on, hostOf: map[string]*host{}, aligned: true}
	var all []*host
	for _, task := range tasks {
		j := &job{task: task, period: task.Period, length: length(task), width: task.Parallel}
		t.jobs = append(t.jobs, j)
		if on.Slot > 0 && (j.period%on.Slot != 0 || j.length%on.Slot != 0 || task.Execute.From%on.Slot != 0) {
			t.aligned = false
		}
		for _, name := range task.Replicas {
			h := t.hostOf[name]
			if h == nil {
				h = &host{name: name}
				t.hostOf[name], all = h, append(all, h)
			}
			h.jobs = append(h.jobs, j)
		}
	}
	slices.SortStableFunc(all, func(a, b *host) int { return len(b.jobs) - len(a.jobs) })
	for _, h := range all {
		t.adopt(h)
	}
	return t
}

// adopt must be called for the busier hosts first.
func (t *table) adopt(h *host) {
	for _, other := range h.jobs[0].hosts {
		if !slices.ContainsFunc(h.jobs, func(j *job) bool { return !slices.Contains(j.hosts, other) }) {
			t.hostOf[h.name] = other
			return
		}
	}
	h.cores = make([][]*job, t.on.Cores)
	t.hosts = append(t.hosts, h)
	for _, j := range h.jobs {
		j.hosts = append(j.hosts, h)
		j.cores = append(j.cores, nil)
	}
}

// push places j at its start, on its cores.
func (t *table) push(j *job) {
	for i, h := range j.hosts {
		for _, c := range j.cores[i] {
			h.cores[c] = append(h.cores[c], j)
		}
	}
	j.placed, t.placed = true, append(t.placed, j)
}

// pop takes back the last push.
func (t *table) pop() {
	j := t.placed[len(t.placed)-1]
	for i, h := range j.hosts {
		for _, c := range j.cores[i] {
			h.cores[c] = h.cores[c][:len(h.cores[c])-1]
		}
	}
	j.placed, t.placed = false, t.placed[:len(t.placed)-1]
}

func (t *table) clear() {
	for len(t.placed) > 0 {
		t.pop()
	}
}

// write hands the jobs' offsets and cores to their tasks.
func (t *table) write() {
	for _, j := range t.jobs {
		if !j.placed {
			j.task.Offset, j.task.Cores = 0, [][]int{}
			continue
		}
		j.task.Offset = mod(j.start-j.task.Execute.From, j.period)
		j.task.Cores = make([][]int, len(j.task.Replicas))
		for i, name := range j.task.Replicas {
			j.task.Cores[i] = slices.Clone(j.cores[slices.Index(j.hosts, t.hostOf[name])])
		}
	}
}
