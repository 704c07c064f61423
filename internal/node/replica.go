package node

import (
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// replicaRole drives a protocol through the timeline, and executes for it.
type replicaRole struct {
	*task
	role     *role
	self     int
	machine  protocol.Replica
	executor *executor
	recovery

	outputRound    int
	intakes        []*intake // by round; nil for the outputs
	peers, outputs []*plan.Channel

	overran bool          // and the user was told
	commit  record.Commit // of the cycle under way
}

func playReplica(t *task, self int) (err error) {
	r := &replicaRole{task: t, self: self, outputRound: t.roundOf(plan.Output), intakes: make([]*intake, len(t.Rounds))}
	group := r.group()
	if r.machine, err = t.newMachine(group); err != nil {
		return err
	}
	if r.executor, err = newExecutor(t, self); err != nil {
		return err
	}
	r.outputs = t.channels(r.outputRound)
	r.intakes[inputRound] = t.listen(inputRound, t.Sensors, t.newSensorInbox)
	for i, round := range t.Rounds {
		if round.Kind == plan.Peer {
			r.intakes[i] = t.listen(i, t.Replicas, func() protocol.Inbox { return t.newPeerInbox(i) })
			r.peers = t.channels(i)
		}
	}
	r.prepareRecovery(group)
	r.role = t.play(r.steps()...)
	t.node.replicas = append(t.node.replicas, r)
	return nil
}

// steps keeps the order that the protocol needs, whatever times an edited plan has.
func (r *replicaRole) steps() (steps []step) {
	var now time.Duration
	then := func(at time.Duration, do func(cycle int64)) {
		now = max(now, at)
		steps = append(steps, step{now, do})
	}
	unlessSilent := func(at time.Duration, do func(cycle int64)) {
		then(at, func(cycle int64) {
			if !r.silent {
				do(cycle)
			}
		})
	}
	reopen := func(intakes ...*intake) {
		then(now, func(int64) {
			for _, in := range intakes {
				in.reopen()
			}
		})
	}
	execute := func(cycle int64) { r.executor.start(cycle, r.machine.Executions()) }

	unlessSilent(r.Rounds[inputRound].Receive.To, r.begin)
	reopen(r.intakes[inputRound])
	if r.shape.Eager() {
		unlessSilent(r.Execute.From, execute)
	}
	for round := inputRound + 1; round < r.outputRound; round++ {
		unlessSilent(r.Rounds[round].Send.From, func(cycle int64) {
			r.post(round, cycle, r.peers, r.machine.Compose(round-1))
		})
		unlessSilent(r.Rounds[round].Receive.To, func(int64) {
			messages, _ := r.intakes[round].collect()
			r.machine.Deliver(round-1, messages)
		})
	}
	if !r.shape.Eager() {
		unlessSilent(r.Execute.From, execute)
	}
	// The inputs of the executions may lie in the inboxes, so they end first.
	then(r.Rounds[r.outputRound].Send.From, func(int64) { r.executor.wait() })
	unlessSilent(now, r.decide)
	reopen(r.intakes[inputRound+1 : r.outputRound]...)
	if !r.closes() {
		then(now, r.conclude)
		return steps
	}
	then(now, r.share)
	closed := r.Rounds[r.outputRound+1].Receive.To
	if r.shape.Eager() {
		unlessSilent(closed, r.disperse)
	}
	then(now, r.conclude)
	then(closed, r.compare)
	reopen(r.intakes[r.outputRound+1])
	return steps
}

func (r *replicaRole) conclude(cycle int64) {
	if r.silent {
		r.sitOut(cycle)
		return
	}
	r.commit.State = record.Sum(r.executor.committed)
	r.record(record.NewCommitted(cycle, r.commit))
}

func (r *replicaRole) begin(cycle int64) {
	values, arrived := r.intakes[inputRound].collect()
	r.commit = record.Commit{InputsArrived: arrived}
	r.machine.Begin(r.first+cycle, values)
}

// review tells of the executions that went wrong. Only the selected one can
// silence the replica: under IGOR another may have run on a faulty sensor's value.
func (r *replicaRole) review(cycle int64) {
	for i := range r.executor.results {
		if result := &r.executor.results[i]; result.err != nil {
			r.complain("step", cycle, result.err)
		} else if result.took > r.wcet && !r.overran {
			r.overran = true
			r.complain("overrun", cycle,
				fmt.Errorf("a step took %v, and wcet is %v", result.took.Round(time.Microsecond), r.wcet))
		}
	}
}

func (r *replicaRole) decide(cycle int64) {
	r.review(cycle)
	decision := r.machine.Decide()
	r.commit.Input, r.commit.Rank = record.Sum(decision.Input), r.rankOf(decision.Input)
	if decision.Execution == protocol.None {
		return
	}
	output, err := r.executor.commit(decision.Execution)
	if err != nil {
		r.silence(cycle, causeOf(err))
		return
	}
	r.commit.Output = record.Sum(output)
	r.post(r.outputRound, cycle, r.outputs, output)
}
