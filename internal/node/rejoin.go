package node

import (
	"bytes"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/rejoin"
	"github.com/xtplan/xtplan/internal/results/record"
)

// recovery is the part of a replica that loses its state and gets one back. A
// replica without a state sends nothing but that fact.
type recovery struct {
	keeper  *rejoin.Keeper // nil if the task has no round for states
	initial []byte
	silent  bool
	cause   string // of the silence
	// deafUntil is when frames were last found lost. A cycle that began before
	// then may be followed by one with frames missing, so it yields no state.
	deafUntil time.Duration
	running   []bool // by peer: it was heard before this replica's first cycle
}

func (r *replicaRole) prepareRecovery(g protocol.Group) {
	r.initial = bytes.Clone(r.executor.committed)
	r.running = make([]bool, g.N)
	if r.closes() {
		g.F = r.liars()
		r.keeper = rejoin.New(g, r.sizes.StateBytes, r.shape.Eager())
		r.intakes[r.outputRound+1].early = r.overhear
	}
	if r.node.Resume > 0 && r.needsPeers() {
		r.silence(r.from, record.CauseRestart)
	}
}

// liars is how many peers may give a false state.
func (r *replicaRole) liars() int {
	if protospec.Benign(r.Protocol) {
		return 0
	}
	return r.shape.F
}

// closes reports whether a round for states follows the outputs.
func (r *replicaRole) closes() bool { return r.outputRound+1 < len(r.Rounds) }

// overhear finds out that a run is under way, though the agent was told to start one.
func (r *replicaRole) overhear(peer int) {
	r.running[peer] = true
	count := 0
	for _, running := range r.running {
		if running {
			count++
		}
	}
	if count > r.liars() && r.role.cycle == 0 && r.role.next == 0 {
		r.silence(0, record.CauseRestart)
	}
}

func (r *replicaRole) lose() {
	r.deafUntil = r.node.Host.Now()
	r.silence(r.role.cycle, record.CauseLostFrames)
}

// needsPeers is false for a replica that has no state to lose, or no peer to differ from.
func (r *replicaRole) needsPeers() bool { return r.sizes.StateBytes > 0 && len(r.Replicas) > 1 }

func (r *replicaRole) silence(cycle int64, cause string) {
	if !r.silent {
		r.silent, r.cause = true, cause
		r.record(record.NewSilenced(cycle, cause))
	}
}

// take ends the silence, from the cycle after this one.
func (r *replicaRole) take(cycle int64, state []byte, cause string) {
	copy(r.executor.committed, state)
	r.silent = false
	r.record(record.NewRejoined(cycle+1, cause))
}

func (r *replicaRole) sitOut(cycle int64) {
	r.record(record.NewWaited(cycle, r.cause))
	if !r.needsPeers() && r.start(cycle) >= r.deafUntil && !r.executor.stuck() {
		r.take(cycle, nil, record.CauseOwn)
	}
}

func (r *replicaRole) state() []byte {
	if r.silent {
		return nil
	}
	return r.executor.committed
}

// share sends the state, unless it is about to be replaced by a dispersed one.
func (r *replicaRole) share(cycle int64) {
	if r.silent || !r.stale() {
		r.post(r.outputRound+1, cycle, r.peers, r.keeper.Compose(r.state()))
	}
}

// stale reports whether the replica selected an input that it did not execute on.
func (r *replicaRole) stale() bool { return r.commit.Input != 0 && r.commit.Output == 0 }

// disperse ends IGOR's cycle.
func (r *replicaRole) disperse(int64) {
	messages, _ := r.intakes[r.outputRound+1].collect()
	states := r.keeper.States(messages)
	if !r.stale() {
		states[r.self] = r.executor.committed
	}
	if state := r.machine.(protocol.Disperser).Adopt(states); state != nil {
		copy(r.executor.committed, state)
		r.commit.Adopted = true
	}
}

// compare acts on the peers' states, for the next cycle.
func (r *replicaRole) compare(cycle int64) {
	if r.start(cycle) < r.deafUntil || r.silent && r.executor.stuck() {
		return
	}
	messages, _ := r.intakes[r.outputRound+1].collect()
	switch outcome, state := r.keeper.Close(messages, r.state()); outcome {
	case rejoin.Rejoined:
		r.take(cycle, state, record.CausePeers)
	case rejoin.ColdStart:
		r.silence(cycle+1, record.CauseUnbacked)
		r.take(cycle, r.initial, record.CauseColdStart)
	case rejoin.Diverged:
		r.silence(cycle+1, record.CauseDiverged)
	case rejoin.Unbacked:
		r.silence(cycle+1, record.CauseUnbacked)
	}
}
