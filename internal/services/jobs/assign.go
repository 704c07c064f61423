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
	barred              bool
	accusers            []uint64 // by group: the bit set of the members that have accused this executor
	consecutiveTimeouts int
	backOffUntil        int64 // until this cycle, other executors are preferred

	// These are recomputed in every cycle.
	computing, unverified int  // how many of its tasks are not yet computed, and not yet verified
	timerRunning          bool // whether the timer of its oldest task is running
	timedOut              bool // whether a task timed out, so that the tasks queued behind it are reassigned too
}

const (
	// pipelineDepth is how many tasks one executor or group is given to compute at once. More than
	// one keeps it busy while the next is in transit.
	pipelineDepth = 3
	// maxUnverifiedTasks is how many of one executor's tasks may be waiting for a result to be agreed.
	maxUnverifiedTasks = 8
	// maxTimeoutDoublings limits the exponential back-off of timeouts.
	maxTimeoutDoublings = 10
)

// After maxConsecutiveTimeouts, an executor still gets a task when it is free, but no task waits for it.
const maxConsecutiveTimeouts = 2

// full reports whether the executor can take no more tasks. After a timeout, it gets one at a time.
func (x *executorState) full() bool {
	return x.computing >= pipelineDepth || x.unverified >= maxUnverifiedTasks ||
		x.consecutiveTimeouts > 0 && x.unverified > 0
}

// timeoutCycles returns a number of cycles that doubles with each attempt, so that a long task
// eventually completes (section 5.2.2).
func (c *coordinator) timeoutCycles(attempts int) int64 {
	const roundTrips = 6
	return int64(c.Job.Timeout/c.Service.Period+roundTrips) << min(attempts, maxTimeoutDoublings)
}

// markComputed restarts an attempt's timer, so that the verifiers get as much time as the executor had.
func (c *coordinator) markComputed(t *openTask, executor int) {
	for i := range t.attempts {
		if a := &t.attempts[i]; a.executor == executor && !a.computed {
			a.computed, a.deadline = true, c.closedCycles+c.timeoutCycles(i)
		}
	}
}

// extendDeadlines restarts the timers of the tasks that are queued behind one that their group
// has just verified, because the verifiers' backlog is not an executor's fault. Only a bounded
// number of tasks precede any task, so its deadline cannot be extended forever.
func (c *coordinator) extendDeadlines(passed *openTask) {
	for _, t := range c.open {
		for i := range t.attempts {
			if a := &t.attempts[i]; a.computed && t.group == passed.group && t.id > passed.id {
				a.deadline = c.closedCycles + c.timeoutCycles(i)
			}
		}
	}
}

// abandon ends a failed attempt. That does not count against the executor, because an
// input can submit a task on which every executor fails.
func (t *openTask) abandon(executor int) {
	for i := range t.attempts {
		if a := &t.attempts[i]; a.executor == executor {
			a.expired = true
		}
	}
}

// assign gives each task that nobody is working on to an executor, oldest task first.
func (c *coordinator) assign() {
	for i := range c.executors {
		x := &c.executors[i]
		x.computing = 0
		x.unverified = 0
		x.timerRunning = false
		x.timedOut = false
	}
	for i := range c.groups {
		c.groups[i].open, c.groups[i].selfComputed = 0, 0
	}
	var unassigned []*openTask
	for _, t := range c.open {
		if !c.checkDeadlines(t) {
			unassigned = append(unassigned, t)
		}
	}
	c.unassignedCount = 0
	for _, t := range unassigned {
		if !c.assignTask(t) {
			c.unassignedCount++
		}
	}
}

// checkDeadlines runs a task's timers, and reports whether the task is done or still being worked on.
func (c *coordinator) checkDeadlines(t *openTask) (inProgress bool) {
	if t.verdicts.agreed {
		for _, a := range t.attempts {
			if a.computed && !a.expired {
				c.executors[a.executor].consecutiveTimeouts = 0
			}
		}
		return true
	}
	if t.group >= 0 {
		c.groups[t.group].open++
	}
	if t.groupComputes {
		c.groups[t.group].selfComputed++
	}
	for i := range t.attempts {
		a := &t.attempts[i]
		x := &c.executors[a.executor]
		switch {
		case a.expired:
		case x.barred, a.deadline == 0 && x.timedOut:
			a.expired = true
		case a.deadline == 0 && !x.timerRunning:
			a.deadline = c.closedCycles + c.timeoutCycles(i)
		case a.deadline != 0 && c.closedCycles > a.deadline:
			a.expired, x.timedOut = true, true
			x.consecutiveTimeouts++
			x.backOffUntil = c.closedCycles + c.timeoutCycles(x.consecutiveTimeouts)
		}
		if a.expired {
			continue
		}
		inProgress = true
		x.unverified++
		if !a.computed {
			x.computing++
			x.timerRunning = true
		}
	}
	return inProgress || t.groupComputes
}

// assignTask reports whether it could assign the task. If every executor has failed at it, its
// verifiers compute it themselves (Lemma 6.4), as they do every task under the baseline protocols.
func (c *coordinator) assignTask(t *openTask) bool {
	group := t.group
	if group < 0 {
		group = c.leastLoadedGroup()
	}
	executor, anyLeft := c.pickExecutor(t, group)
	if executor < 0 && (anyLeft || t.group < 0 && c.groups[group].selfComputed >= pipelineDepth) {
		return false
	}
	if t.group < 0 {
		t.group = group
		c.groups[group].open++
	}
	if len(t.attempts) > 0 {
		c.Record(record.JobTaskReassigned{
			Task: int64(t.id), Executor: c.Roles.Workers[t.attempts[len(t.attempts)-1].executor],
		})
	}
	if executor < 0 {
		t.groupComputes = true
		c.groups[group].selfComputed++
		c.taskLog.add(entry{tag: tagGroupComputes, task: t.id, index: group}, nil)
		return true
	}
	x := &c.executors[executor]
	t.attempts = append(t.attempts, attempt{executor: executor})
	x.computing++
	x.unverified++
	signature := c.Signer.Sign(c.assignmentStatement(t.id, executor, group))
	c.taskLog.add(entry{tag: tagAssigned, task: t.id, node: executor, index: group}, signature)
	return true
}

// pickExecutor returns the least busy executor that has room and has not yet tried the task, or -1.
// An executor that is backed off is used only if all are. anyLeft reports whether any executor
// is worth waiting for.
func (c *coordinator) pickExecutor(t *openTask, group int) (executor int, anyLeft bool) {
	var eligible []int
	for i, x := range c.executors {
		own := c.Roles.GroupOf(i)
		executes := c.Roles.Offloads && (own < 0 || c.groups[own].executing && own != group)
		if executes && !x.barred && !slices.ContainsFunc(t.attempts, func(a attempt) bool { return a.executor == i }) {
			eligible = append(eligible, i)
		}
	}
	anyLeft = slices.ContainsFunc(eligible, func(i int) bool {
		return c.executors[i].consecutiveTimeouts < maxConsecutiveTimeouts
	})
	backedOff := func(i int) bool { return c.executors[i].backOffUntil > c.closedCycles }
	if slices.ContainsFunc(eligible, func(i int) bool { return !backedOff(i) }) {
		eligible = slices.DeleteFunc(eligible, backedOff)
	}
	eligible = slices.DeleteFunc(eligible, func(i int) bool { return c.executors[i].full() })
	if len(eligible) == 0 {
		return -1, anyLeft
	}
	return slices.MinFunc(eligible, func(a, b int) int {
		return cmp.Or(cmp.Compare(c.executors[a].computing, c.executors[b].computing),
			cmp.Compare(c.executors[a].unverified, c.executors[b].unverified))
	}), true
}
