package node

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/planner/plan"
)

// In a chain, the replicas of one task are the senders of the next one's first round. The next
// task's protocol makes its replicas agree on what each of them sent, and a vote then replaces
// the selection.

// source is what a replica needs to know of the task that its own follows.
type source struct {
	quorum int
	// mayOmit says that a correct replica may have no output, because it executed on another value.
	mayOmit bool
}

// sourceOf returns nil unless the task follows another.
func sourceOf(p *plan.Plan, t *plan.Task) *source {
	if t.After == "" {
		return nil
	}
	i := slices.IndexFunc(p.Tasks, func(other plan.Task) bool { return other.Name == t.After })
	return &source{p.Tasks[i].Quorum, protospec.Of(p.Topology, &p.Topology.Tasks[i], &p.Tasks[i]).Eager()}
}

// vote is the protocol.Selector of a task that follows another. It selects the output that has a quorum.
func (s *source) vote(outputs [][]byte) int {
	winner := protocol.AtLeast(s.quorum, outputs)
	if winner == nil {
		return protocol.None
	}
	return slices.IndexFunc(outputs, func(output []byte) bool { return bytes.Equal(output, winner) })
}

// follower is a task that takes a replica's output, with the channels on which the replica sends it.
type follower struct {
	task     int
	channels []*plan.Channel
}

func (t *task) followers() (all []follower) {
	for i := range t.node.Run.Tasks {
		if next := &t.node.Run.Tasks[i]; next.After == t.Name {
			all = append(all, follower{i, (&task{Task: next, node: t.node}).sendChannels(inputRound)})
		}
	}
	return all
}

// handOver queues an output for the tasks that follow. It leaves at the start of their cycles of the same number.
func (r *replicaRole) handOver(cycle int64, output []byte) {
	for _, next := range r.next {
		r.node.outbox.Post(Message{
			Task: next.task, Round: inputRound, Cycle: cycle, Channels: next.channels, Data: output,
		})
	}
}

// noteOutvoted counts the cycle against each sender whose message differs from the winner, if there is one.
func (recv *roundReceiver) noteOutvoted(winner []byte) {
	messages, _ := recv.collect()
	for i, message := range messages {
		if winner != nil && message != nil && !bytes.Equal(message, winner) {
			recv.senders[i].stats.outvotedCycles++
		}
	}
}
