package jobs

import (
	"cmp"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// attempt is one assignment of a task to an executor.
type attempt struct {
	executor int
	deadline int64 // in cycles; 0 while the executor has an older task to compute
	computed bool  // whether the digest of the final chunk has arrived
	expired  bool
}

type executorState struct {
	barred  bool
	charges []uint64 // by group: the bit set of the members that have accused this executor
	strikes int      // consecutive tasks that timed out on this executor
	benched int64    // until this cycle, other executors are preferred

	// These are recomputed in every cycle.
	computing, unverified int  // numbers of tasks
	started               bool // whether the timer of its oldest task is running
	stuck                 bool // whether a task timed out, so that the tasks queued behind it are reassigned too
}

const (
	// depth is how many tasks one executor or group is given to compute at once. More than
	// one keeps it busy while the next is in transit.
	depth = 3
	// maxUnverifiedTasks is how many of one executor's tasks may be waiting for a result to be agreed.
	unverifiedDepth = 8
	// maxTimeoutDoublings limits the exponential back-off of timeouts.
	mostDoublings = 10
)

// After maxConsecutiveTimeouts, an executor still gets a task when it is free, but no task waits for it.
const strikesOut = 2

// full reports whether the executor can take no more tasks. After a timeout, it gets one at a time.
func (x *executorState) full() bool {
	return x.computing >= depth || x.unverified >= unverifiedDepth || x.strikes > 0 && x.unverified > 0
}

// timeout returns a number of cycles that doubles with each attempt, so that a long task
// eventually completes (section 5.2.2).
func (c *coordinator) timeout(attempts int) int64 {
	const roundTrips = 6
	return int64(c.Job.Timeout/c.Service.Period+roundTrips) << min(attempts, mostDoublings)
}

// markComputed restarts an attempt's timer, so that the verifiers get as much time as the executor had.
func (c *coordinator) computed(d *duty, executor int) {
	for i := range d.attempts {
		if a := &d.attempts[i]; a.executor == executor && !a.computed {
			a.computed, a.deadline = true, c.closed+c.timeout(i)
		}
	}
}

// extendDeadlines restarts the timers of the tasks that are queued behind one that their group
// has just verified, because the verifiers' backlog is not an executor's fault. Only a bounded
// number of tasks precede any task, so its deadline cannot be extended forever.
func (c *coordinator) excuse(passed *duty) {
	for _, d := range c.open {
		for i := range d.attempts {
			if a := &d.attempts[i]; a.computed && d.group == passed.group && d.id > passed.id {
				a.deadline = c.closed + c.timeout(i)
			}
		}
	}
}

// abandon ends a failed attempt. That does not count against the executor, because an
// input can submit a task on which every executor fails.
func (d *duty) abandon(executor int) {
	for i := range d.attempts {
		if a := &d.attempts[i]; a.executor == executor {
			a.expired = true
		}
	}
}

// assign gives each task that nobody is working on to an executor, oldest task first.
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

// checkDeadlines runs a task's timers, and reports whether the task is done or still being worked on.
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
			a.expired, x.stuck = true, true
			x.strikes++
			x.benched = c.closed + c.timeout(x.strikes)
		}
		if a.expired {
			continue
		}
		inHand = true
		x.unverified++
		if !a.computed {
			x.computing++
			x.started = true
		}
	}
	return inHand || d.shared
}

// assignTask reports whether it could assign the task. If every executor has failed at it, its
// verifiers compute it themselves (Lemma 6.4), as they do every task under the baseline protocols.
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
		c.groups[group].open++
	}
	if len(d.attempts) > 0 {
		c.Tell(record.TaskReassigned{
			Task: int64(d.id), Executor: c.Crew.Workers[d.attempts[len(d.attempts)-1].executor],
		})
	}
	if executor < 0 {
		d.shared = true
		c.groups[group].shared++
		c.journal.add(entry{tag: shared, task: d.id, index: group}, nil)
		return true
	}
	x := &c.crew[executor]
	d.attempts = append(d.attempts, attempt{executor: executor})
	x.computing++
	x.unverified++
	c.journal.add(entry{
		tag: assigned, task: d.id, who: executor, index: group,
	}, c.Signer.Sign(c.statement(d.id, executor, group)))
	return true
}

// pickExecutor returns the least busy executor that has room and has not yet tried the task, or -1.
// An executor that is backed off is used only if all are. anyLeft reports whether any executor
// is worth waiting for.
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
