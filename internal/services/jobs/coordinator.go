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
	journal journal
	tasks   uint64  // how many tasks have been ordered
	open    []*duty // in ascending order of id
	inputs  []inputState
	outputs []outputState
	crew    []executorState // by worker
	groups  []groupState
	closed  int64 // how many windows have closed; the coordinator's only clock
	waiting int   // how many tasks could not be assigned in the last cycle
	warned  bool
}

// openTask is a coordinator's state for a task that is still to be computed or delivered.
type duty struct {
	id       uint64
	input    int
	group    int // the group that verifies the task; -1 until it is first assigned
	attempts []attempt
	shared   bool // whether the verifiers compute the task themselves
	poll     poll
	due      int64  // the cycle by which outputs should have the result; 0 until the result is agreed
	acks     uint64 // bit i is set once output i has acknowledged the result
}

type inputState struct {
	serial uint64 // the input's serial number for its last admitted task
	open   int    // how many of its tasks are open
}

func newCoordinator(m *Machine) *coordinator {
	return &coordinator{
		Machine: m, journal: journal{has: map[int]uint64{}},
		inputs: make([]inputState, len(m.Job.Inputs)), outputs: make([]outputState, len(m.Job.Outputs)),
		crew: make([]executorState, len(m.Crew.Workers)), groups: newGroups(&m.Crew),
	}
}

func (c *coordinator) publish(post func([]byte) bool) { c.journal.publish(c.cycle, post) }

// admit orders an input's task, and reports whether there is room for more. An
// input resends its tasks, oldest first, until it finds them in the log.
func (c *coordinator) admit(input int, it item) bool {
	in := &c.inputs[input]
	if it.task <= in.serial {
		return true
	}
	share := max(2, (6*len(c.Crew.Workers)+16)/len(c.inputs))
	room := drain
	if c.turn() == input {
		room *= 2
	}
	if in.open >= share || len(it.data) > job.MaxTask || c.journal.backlog >= room {
		return false
	}
	in.serial = it.task
	var kind job.Kind
	if err := protect(func() { kind = c.App.Kind(it.data) & (job.Update | job.Compute) }); err != nil || kind == 0 {
		c.journal.add(entry{tag: rejected, who: input, serial: it.task}, nil)
		c.Tell(record.TaskDropped{Content: record.Sum(it.data), Input: c.Job.Inputs[input]})
		if err != nil && !c.warned {
			c.warned = true
			c.Warn(fmt.Sprintf("kind of app %q failed: %v", c.App.Name(), err))
		}
		return true
	}
	c.journal.add(entry{tag: ordered, task: c.tasks, who: input, serial: it.task, index: int(kind), data: it.data}, nil)
	hasResult := kind&job.Compute != 0
	if hasResult {
		c.open = append(c.open, &duty{id: c.tasks, input: input, group: -1})
		in.open++
	}
	c.Tell(record.TaskOrdered{
		Task:      int64(c.tasks),
		Content:   record.Sum(it.data),
		Input:     c.Job.Inputs[input],
		HasResult: hasResult,
	})
	c.tasks++
	return true
}

// priorityInput returns the input that has room in this cycle, however much the others submit.
func (c *coordinator) turn() int { return int(c.closed % int64(len(c.inputs))) }

func (c *coordinator) find(task uint64) *duty {
	i, found := slices.BinarySearchFunc(c.open, task, func(d *duty, id uint64) int { return cmp.Compare(d.id, id) })
	if !found {
		return nil
	}
	return c.open[i]
}

func (c *coordinator) hear(pipe int, from party, it item) {
	switch d := c.find(it.task); {
	case it.tag == have:
		c.journal.has[pipe] = it.task
		if from.output >= 0 {
			c.outputs[from.output].spoke = c.closed
		}
	case it.tag == busy && c.Crew.GroupOf(from.worker) >= 0:
		c.groups[c.Crew.GroupOf(from.worker)].loads[from.worker%c.Crew.Size()] = min(it.index, 100)
	case it.tag == charge && it.who < len(c.crew) && it.index < len(cheats) && c.Crew.GroupOf(from.worker) >= 0:
		c.charge(from.worker, it.who, cheat(it.index))
	case d == nil:
	case it.tag == chunk && it.final:
		c.computed(d, from.worker)
	case it.tag == failed:
		d.abandon(from.worker)
	case it.tag == verdict && c.Crew.GroupOf(from.worker) == d.group && !d.poll.settled:
		d.poll.vote(&c.Crew, from.worker, it)
		if d.poll.settled && len(d.attempts) == 1 {
			c.excuse(d)
		}
	case it.tag == ack && from.output >= 0:
		d.acks |= 1 << from.output
	}
}

// countAccusation bars an executor once f+1 members of one group have accused it.
func (c *coordinator) charge(verifier, executor int, what cheat) {
	x, group := &c.crew[executor], c.Crew.GroupOf(verifier)
	if x.charges == nil {
		x.charges = make([]uint64, c.Crew.Groups)
	}
	x.charges[group] |= 1 << (verifier % c.Crew.Size())
	if x.barred || bits.OnesCount64(x.charges[group]) < c.Crew.F+1 {
		return
	}
	x.barred = true
	c.Tell(record.ExecutorBarred{Executor: c.Crew.Workers[executor], Reason: what.String()})
}

func (c *coordinator) close() {
	c.closed++
	c.journal.backlog = max(0, c.journal.backlog-drain)
	c.awaitOutputs()
	c.open = slices.DeleteFunc(c.open, c.finish)
	c.assign()
	c.review()
}
