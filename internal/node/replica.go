package node

import (
	"errors"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// replicaRole drives a replica's protocol along the task's timeline, and runs its executions.
type replicaRole struct {
	*task
	role       *role
	self       int
	machine    protocol.Replica
	stepRunner *stepRunner
	recovery

	outputRound    int
	receivers      []*roundReceiver // by round; nil for the output round
	peers, outputs []*plan.Channel
	next           []follower

	warnedOverrun bool          // the user has been warned that a step overran its wcet
	commit        record.Commit // the result of the current cycle, so far
	outputLead    time.Duration // how long before its latest time this cycle's output leaves
}

func addReplicaRole(t *task, self int) (err error) {
	r := &replicaRole{
		task:        t,
		self:        self,
		outputRound: t.roundOf(plan.Output),
		receivers:   make([]*roundReceiver, len(t.Rounds)),
	}
	if r.stepRunner, err = newStepRunner(t, self); err != nil {
		return err
	}
	group := r.group()
	if t.source != nil {
		group.Select, group.Fuse = t.source.vote, nil
	}
	if r.machine, err = t.newMachine(group); err != nil {
		return err
	}
	r.outputs = t.sendChannels(r.outputRound)
	r.next = t.followers()
	var steps []step
	if t.Early {
		if steps, err = r.addEarlyDecider(); err != nil {
			return err
		}
	} else {
		r.receivers[inputRound] = t.newReceiver(inputRound, t.Sensors, t.newSensorInbox)
	}
	for i, round := range t.Rounds {
		if round.Kind == plan.Peer {
			r.receivers[i] = t.newReceiver(i, t.Replicas, func() protocol.Inbox { return t.newPeerInbox(i) })
			r.peers = t.sendChannels(i)
		}
	}
	r.prepareRecovery(group)
	if !t.Early {
		steps = r.steps()
	}
	r.role = t.addRole(steps...)
	t.node.replicas = append(t.node.replicas, r)
	return nil
}

// steps lists the replica's steps in one cycle. They stay in the order that the protocol
// needs, even if an edited plan has times that are out of order.
func (r *replicaRole) steps() (steps []step) {
	var now time.Duration
	addStep := func(at time.Duration, do func(cycle int64)) {
		now = max(now, at)
		steps = append(steps, step{now, do})
	}
	addStepUnlessSilent := func(at time.Duration, do func(cycle int64)) {
		addStep(at, func(cycle int64) {
			if !r.silent {
				do(cycle)
			}
		})
	}
	nextCycle := func(receivers ...*roundReceiver) {
		addStep(now, func(int64) {
			for _, recv := range receivers {
				recv.nextCycle()
			}
		})
	}
	execute := func(cycle int64) { r.stepRunner.start(cycle, r.machine.Executions()) }

	addStep(r.Rounds[inputRound].Receive.To, func(cycle int64) {
		if r.spec.Eager() {
			r.replaceControllers(cycle)
		}
		if !r.silent {
			r.beginCycle(cycle)
		}
	})
	nextCycle(r.receivers[inputRound])
	if r.spec.Eager() {
		addStepUnlessSilent(r.Execute.From, execute)
	}
	for round := inputRound + 1; round < r.outputRound; round++ {
		addStepUnlessSilent(r.Rounds[round].Send.From, func(cycle int64) {
			r.post(round, cycle, r.peers, r.machine.Compose(round-1))
		})
		addStepUnlessSilent(r.Rounds[round].Receive.To, func(int64) {
			messages, _ := r.receivers[round].collect()
			r.machine.Deliver(round-1, messages)
		})
	}
	if !r.spec.Eager() {
		addStepUnlessSilent(r.Execute.From, execute)
	}
	// An execution's input may point into the inboxes, so wait for it before they are reset. Eager
	// executions have inputs of their own, and the decision waits only for the selected one.
	addStep(r.Rounds[r.outputRound].Send.From, func(int64) {
		if !r.spec.Eager() {
			r.stepRunner.wait()
		}
	})
	addStepUnlessSilent(now, r.decide)
	nextCycle(r.receivers[inputRound+1 : r.outputRound]...)
	if !r.hasStateRound() {
		addStep(now, r.recordCycle)
		return steps
	}
	addStep(now, r.sendState)
	closed := r.Rounds[r.outputRound+1].Receive.To
	if r.spec.Eager() {
		addStepUnlessSilent(closed, r.adoptDispersedState)
	}
	addStep(now, r.recordCycle)
	addStep(closed, r.compareStates)
	nextCycle(r.receivers[r.outputRound+1])
	return steps
}

func (r *replicaRole) recordCycle(cycle int64) {
	if r.silent {
		r.skipCycle(cycle)
		return
	}
	r.commit.State = record.Sum(r.stepRunner.committed)
	r.record(record.NewCommitted(cycle, r.commit))
}

func (r *replicaRole) beginCycle(cycle int64) {
	values, arrived := r.receivers[inputRound].collect()
	r.commit = record.Commit{InputsArrived: arrived}
	if r.source == nil {
		r.screen(values)
	}
	if r.silent {
		return
	}
	if r.spec.Eager() {
		r.stepRunner.leaveOutUnexecutable(values)
	}
	r.machine.Begin(r.firstPeriod+cycle, values)
}

// warnAboutExecutions reports executions that failed or overran. Only a failure of the selected
// execution silences the replica, because under IGOR another may have run on a faulty sensor's value.
func (r *replicaRole) warnAboutExecutions(cycle int64) {
	for _, x := range r.stepRunner.executions {
		switch {
		case !x.hasEnded() || errors.Is(x.err, watchdog.ErrTimeout):
			// A hang is reported if its execution is selected, and when its controller is replaced.
		case x.overdue():
			if x.controller != nil && x.controller.Usable() {
				r.warnOnce("overrun", cycle, fmt.Errorf("a step took longer than wcet, which is %v", r.wcet))
			}
		case x.err != nil:
			r.warnOnce("step", cycle, x.err)
		case x.took > r.wcet && !r.warnedOverrun && r.stepRunner.chooser.Realtime:
			r.warnedOverrun = true
			r.warnOnce("overrun", cycle,
				fmt.Errorf("a step took %v, and wcet is %v", x.took.Round(time.Microsecond), r.wcet))
		}
	}
}

func (r *replicaRole) decide(cycle int64) {
	decision := r.machine.Decide()
	r.describeInput(cycle, decision.Input)
	if decision.Execution != protocol.None && !r.silent {
		r.commitExecution(cycle, decision.Execution)
	}
	r.warnAboutExecutions(cycle)
	r.commit.Took = r.stepRunner.slowestStep()
}

// commitExecution adopts the selected execution's state, and sends its output.
func (r *replicaRole) commitExecution(cycle int64, execution int) {
	output, err := r.stepRunner.commit(execution)
	if err != nil {
		r.warnOnce("step", cycle, err)
		r.silence(cycle, causeOf(err))
		return
	}
	r.commit.Output = record.Sum(output)
	if len(r.outputs) > 0 {
		r.node.outbox.Post(Message{
			Task: r.index, Round: r.outputRound, Cycle: cycle, Channels: r.outputs, Data: output, Lead: r.outputLead,
		})
	}
	r.handOver(cycle, output)
}
