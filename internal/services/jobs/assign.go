package jobs

import (
	"cmp"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// attempt is one executor's go at a task.
type attempt struct {
	executor int
	deadline int64 // 0 while the executor has an older task to compute
	computed bool  // its last digest has come
	expired  bool
}

type executorState struct {
	barred  bool
	charges []uint64 // by group: its members that caught it
	strikes int      // tasks in a row that it let time out
	benched int64    // until then, others go first

	// Counted anew in each cycle:
	computing, unverified int
	started               bool
	stuck                 bool // a task timed out, so those behind it go elsewhere too
}

// How many tasks one executor or group has at once. More than one keeps it busy
// while the next is on its way.
const (
	depth           = 3
	unverifiedDepth = 8
	mostDoublings   = 10
)

// An executor with this many strikes still gets a task when it is free, but none waits for it.
const strikesOut = 2

// full holds one that let its last task time out to one at a time.
func (x *executorState) full() bool {
	return x.computing >= depth || x.unverified >= unverifiedDepth || x.strikes > 0 && x.unverified > 0
}

// timeout doubles with each attempt, so that a long task ends somewhere (section 5.2.2).
func (c *coordinator) timeout(attempts int) int64 {
	const roundTrips = 6
	return int64(c.Job.Timeout/c.Service.Period+roundTrips) << min(attempts, mostDoublings)
}

// computed gives the verifiers as long again.
func (c *coordinator) computed(d *duty, executor int) {
	for i := range d.attempts {
		if a := &d.attempts[i]; a.executor == executor && !a.computed {
			a.computed, a.deadline = true, c.closed+c.timeout(i)
		}
	}
}

// excuse starts the verifiers' time anew for the tasks behind one that they have just
// passed, since their backlog is no executor's fault. A task has only so many before it.
func (c *coordinator) excuse(passed *duty) {
	for _, d := range c.open {
		for i := range d.attempts {
			if a := &d.attempts[i]; a.computed && d.group == passed.group && d.id > passed.id {
				a.deadline = c.closed + c.timeout(i)
			}
		}
	}
}

// abandon is no strike, since an input can make any executor fail.
func (d *duty) abandon(executor int) {
	for i := range d.attempts {
		if a := &d.attempts[i]; a.executor == executor {
			a.expired = true
		}
	}
}

// assign gives each task that nobody is working on to an executor, the oldest first.
func (c *coordinator) assign() {
	for i := range c.crew {
		x := &c.crew[i]
		x.computing = 0
		x.unverified = 0
		x.started = false
		x.stuck = false
	}
	for i := range c.groups {
		c.groups[i].open, c.groups[i].shared = 0, 0
	}
	var idle []*duty
	for _, d := range c.open {
		if !c.tend(d) {
			idle = append(idle, d)
		}
	}
	c.waiting = 0
	for _, d := range idle {
		if !c.place(d) {
			c.waiting++
		}
	}
}

// tend runs a task's timers, and reports whether it needs nobody new.
func (c *coordinator) tend(d *duty) (inHand bool) {
	if d.poll.settled {
		for _, a := range d.attempts {
			if a.computed && !a.expired {
				c.crew[a.executor].strikes = 0
			}
		}
		return true
	}
	if d.group >= 0 {
		c.groups[d.group].open++
	}
	if d.shared {
		c.groups[d.group].shared++
	}
	for i := range d.attempts {
		a, x := &d.attempts[i], &c.crew[d.attempts[i].executor]
		switch {
		case a.expired:
		case x.barred, a.deadline == 0 && x.stuck:
			a.expired = true
		case a.deadline == 0 && !x.started:
			a.deadline = c.closed + c.timeout(i)
		case a.deadline != 0 && c.closed > a.deadline:
			a.expired, x.stuck, x.strikes = true, true, x.strikes+1
			x.benched = c.closed + c.timeout(x.strikes)
		}
		if a.expired {
			continue
		}
		if inHand, x.unverified = true, x.unverified+1; !a.computed {
			x.computing, x.started = x.computing+1, true
		}
	}
	return inHand || d.shared
}

// place reports whether it found somebody for a task. One that every executor has
// failed is computed by its verifiers (Lemma 6.4), as all are under the baselines.
func (c *coordinator) place(d *duty) bool {
	group := d.group
	if group < 0 {
		group = c.leastLoadedGroup()
	}
	executor, anyLeft := c.pick(d, group)
	if executor < 0 && (anyLeft || d.group < 0 && c.groups[group].shared >= depth) {
		return false
	}
	if d.group < 0 {
		d.group = group
		c.groups[group].open = c.groups[group].open + 1
	}
	if len(d.attempts) > 0 {
		c.Tell(record.TaskReassigned{
			Task: int64(d.id), Executor: c.Crew.Workers[d.attempts[len(d.attempts)-1].executor],
		})
	}
	if executor < 0 {
		d.shared = true
		c.groups[group].shared = c.groups[group].shared + 1
		c.journal.add(entry{tag: shared, task: d.id, index: group}, nil)
		return true
	}
	x := &c.crew[executor]
	d.attempts = append(d.attempts, attempt{executor: executor})
	x.computing = x.computing + 1
	x.unverified = x.unverified + 1
	c.journal.add(entry{
		tag: assigned, task: d.id, who: executor, index: group,
	}, c.Signer.Sign(c.statement(d.id, executor, group)))
	return true
}

// pick gives the least busy executor that has room and has not had the task, or -1.
// One that is benched is used only if all are. It also reports whether any is worth
// waiting for.
func (c *coordinator) pick(d *duty, group int) (executor int, anyLeft bool) {
	var fit []int
	for i, x := range c.crew {
		own := c.Crew.GroupOf(i)
		executes := c.Crew.Offloads && (own < 0 || c.groups[own].executing && own != group)
		if executes && !x.barred && !slices.ContainsFunc(d.attempts, func(a attempt) bool { return a.executor == i }) {
			fit = append(fit, i)
		}
	}
	anyLeft = slices.ContainsFunc(fit, func(i int) bool { return c.crew[i].strikes < strikesOut })
	benched := func(i int) bool { return c.crew[i].benched > c.closed }
	if slices.ContainsFunc(fit, func(i int) bool { return !benched(i) }) {
		fit = slices.DeleteFunc(fit, benched)
	}
	fit = slices.DeleteFunc(fit, func(i int) bool { return c.crew[i].full() })
	if len(fit) == 0 {
		return -1, anyLeft
	}
	return slices.MinFunc(fit, func(a, b int) int {
		return cmp.Or(cmp.Compare(c.crew[a].computing, c.crew[b].computing),
			cmp.Compare(c.crew[a].unverified, c.crew[b].unverified))
	}), true
}
