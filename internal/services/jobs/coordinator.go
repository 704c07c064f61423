package jobs

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
)

// coordinator orders tasks, assigns them, and tracks them until they are delivered (Algorithm 3).
// It must be deterministic: nothing in it may depend on this node's clock, on its appQueue,
// or on how much of the log it has sent.
type coordinator struct {
	*Machine
	taskLog         taskLog
	orderedCount    uint64      // how many tasks have been ordered
	open            []*openTask // in ascending order of id
	inputs          []inputState
	outputs         []outputState
	executors       []executorState // by worker
	groups          []groupState
	closedCycles    int64 // how many windows have closed; the coordinator's only clock
	unassignedCount int   // how many tasks could not be assigned in the last cycle
	warned          bool
}

// openTask is a coordinator's state for a task that is still to be computed or delivered.
type openTask struct {
	id            uint64
	input         int
	group         int // the group that verifies the task; -1 until it is first assigned
	attempts      []attempt
	groupComputes bool // whether the verifiers compute the task themselves
	verdicts      verdictTally
	ackDeadline   int64  // the cycle by which outputs should have the result; 0 until the result is agreed
	acks          uint64 // bit i is set once output i has acknowledged the result
}

type inputState struct {
	serial uint64 // the input's serial number for its last admitted task
	open   int    // how many of its tasks are open
}

func newCoordinator(m *Machine) *coordinator {
	return &coordinator{
		Machine:   m,
		taskLog:   taskLog{lengthByPipe: map[int]uint64{}},
		inputs:    make([]inputState, len(m.Job.Inputs)),
		outputs:   make([]outputState, len(m.Job.Outputs)),
		executors: make([]executorState, len(m.Roles.Workers)),
		groups:    newGroups(&m.Roles),
	}
}

func (c *coordinator) publish(post func([]byte) bool) { c.taskLog.publish(c.cycle, post) }

// admit orders an input's task, and reports whether there is room for more. An
// input resends its tasks, oldest first, until it finds them in the log.
func (c *coordinator) admit(input int, it item) bool {
	in := &c.inputs[input]
	if it.task <= in.serial {
		return true
	}
	maxOpen := max(2, (6*len(c.Roles.Workers)+16)/len(c.inputs))
	room := logBytesPerCycle
	if c.priorityInput() == input {
		room *= 2
	}
	if in.open >= maxOpen || len(it.data) > job.MaxTask || c.taskLog.backlogBytes >= room {
		return false
	}
	in.serial = it.task
	var kind job.Kind
	if err := catchPanic(func() { kind = c.App.Kind(it.data) & (job.Update | job.Compute) }); err != nil || kind == 0 {
		c.taskLog.add(entry{tag: tagRejected, node: input, serial: it.task}, nil)
		c.Record(record.JobTaskDropped{Content: record.Sum(it.data), Input: c.Job.Inputs[input]})
		if err != nil && !c.warned {
			c.warned = true
			c.Warn(fmt.Sprintf("kind of app %q failed: %v", c.App.Name(), err))
		}
		return true
	}
	c.taskLog.add(entry{
		tag:    tagOrdered,
		task:   c.orderedCount,
		node:   input,
		serial: it.task,
		index:  int(kind),
		data:   it.data,
	}, nil)
	hasResult := kind&job.Compute != 0
	if hasResult {
		c.open = append(c.open, &openTask{id: c.orderedCount, input: input, group: -1})
		in.open++
	}
	c.Record(record.JobTaskOrdered{
		Task:      int64(c.orderedCount),
		Content:   record.Sum(it.data),
		Input:     c.Job.Inputs[input],
		HasResult: hasResult,
	})
	c.orderedCount++
	return true
}

// priorityInput returns the input that has room in this cycle, however much the others submit.
func (c *coordinator) priorityInput() int { return int(c.closedCycles % int64(len(c.inputs))) }

func (c *coordinator) findOpenTask(task uint64) *openTask {
	i, found := slices.BinarySearchFunc(c.open, task, func(t *openTask, id uint64) int { return cmp.Compare(t.id, id) })
	if !found {
		return nil
	}
	return c.open[i]
}

func (c *coordinator) handleItem(pipe int, from nodeRoles, it item) {
	switch t := c.findOpenTask(it.task); {
	case it.tag == tagLogLength:
		c.taskLog.lengthByPipe[pipe] = it.task
		if from.outputIndex >= 0 {
			c.outputs[from.outputIndex].lastMessageCycle = c.closedCycles
		}
	case it.tag == tagLoad && c.Roles.GroupOf(from.workerIndex) >= 0:
		c.groups[c.Roles.GroupOf(from.workerIndex)].loads[from.workerIndex%c.Roles.GroupSize()] = min(it.index, 100)
	case it.tag == tagAccusation && it.node < len(c.executors) && it.index < len(misbehaviorNames) &&
		c.Roles.GroupOf(from.workerIndex) >= 0:
		c.countAccusation(from.workerIndex, it.node, misbehavior(it.index))
	case t == nil:
	case it.tag == tagChunkDigest && it.final:
		c.markComputed(t, from.workerIndex)
	case it.tag == tagComputeFailed:
		t.abandon(from.workerIndex)
	case it.tag == tagVerdict && c.Roles.GroupOf(from.workerIndex) == t.group && !t.verdicts.agreed:
		t.verdicts.vote(&c.Roles, from.workerIndex, it)
		if t.verdicts.agreed && len(t.attempts) == 1 {
			c.extendDeadlines(t)
		}
	case it.tag == tagAck && from.outputIndex >= 0:
		t.acks |= 1 << from.outputIndex
	}
}

// countAccusation bars an executor once f+1 members of one group have accused it.
func (c *coordinator) countAccusation(verifier, executor int, kind misbehavior) {
	x := &c.executors[executor]
	group := c.Roles.GroupOf(verifier)
	if x.accusers == nil {
		x.accusers = make([]uint64, c.Roles.Groups)
	}
	x.accusers[group] |= 1 << (verifier % c.Roles.GroupSize())
	if x.barred || bits.OnesCount64(x.accusers[group]) < c.Roles.F+1 {
		return
	}
	x.barred = true
	c.Record(record.ExecutorBarred{Executor: c.Roles.Workers[executor], Reason: kind.String()})
}

func (c *coordinator) endCycle() {
	c.closedCycles++
	c.taskLog.backlogBytes = max(0, c.taskLog.backlogBytes-logBytesPerCycle)
	c.updateOutputDeadlines()
	c.open = slices.DeleteFunc(c.open, c.finishIfDelivered)
	c.assign()
	c.reviewRoles()
}
