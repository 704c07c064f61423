package node

import (
	"bytes"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/rejoin"
	"github.com/xtplan/xtplan/internal/results/record"
)

// recovery holds what a replica needs to rejoin after it has lost its state. A replica
// without a state is silent: it only tells its peers that it has no state.
type recovery struct {
	keeper       *rejoin.Keeper // nil if the task has no state round
	initialState []byte
	silent       bool
	silenceCause string
	// framesLostAt is when the host last reported lost frames. No state is adopted from a
	// cycle that began before then, because frames of the next cycle may be missing.
	framesLostAt time.Duration
	peerRunning  []bool // by peer: it sent a frame before this replica's first cycle
}

func (r *replicaRole) prepareRecovery(g protocol.Group) {
	r.initialState = bytes.Clone(r.stepRunner.committed)
	r.peerRunning = make([]bool, g.N)
	if r.hasStateRound() {
		g.F = r.maxByzantinePeers()
		r.keeper = rejoin.New(g, r.appTask.StateBytes, r.spec.Eager())
		r.receivers[r.outputRound+1].onFrameBeforeStart = r.notePeerRunning
	}
	if r.node.Resume > 0 && r.needsPeerState() {
		r.silence(r.firstCycle, record.CauseRestart)
	}
}

// maxByzantinePeers returns how many peers may send a false state.
func (r *replicaRole) maxByzantinePeers() int {
	if r.spec.Properties().FaultModel == protocols.Benign {
		return 0
	}
	return r.spec.F
}

// hasStateRound reports whether a round in which replicas exchange states follows the outputs.
func (r *replicaRole) hasStateRound() bool { return r.outputRound+1 < len(r.Rounds) }

// notePeerRunning handles a peer's frame from before the first cycle. Enough of those show that
// the run had already begun, although this agent was told to start one, so the replica must rejoin.
func (r *replicaRole) notePeerRunning(peer int) {
	r.peerRunning[peer] = true
	count := 0
	for _, running := range r.peerRunning {
		if running {
			count++
		}
	}
	if count > r.maxByzantinePeers() && r.role.cycle == 0 && r.role.next == 0 {
		r.silence(0, record.CauseRestart)
	}
}

func (r *replicaRole) onFramesLost() {
	r.framesLostAt = r.node.Host.Now()
	r.silence(r.role.cycle, record.CauseLostFrames)
}

// needsPeerState reports whether the replica must get its state from its peers after a
// restart. A stateless replica, or the only replica of its task, need not.
func (r *replicaRole) needsPeerState() bool { return r.appTask.StateBytes > 0 && len(r.Replicas) > 1 }

func (r *replicaRole) silence(cycle int64, cause string) {
	if !r.silent {
		r.silent, r.silenceCause = true, cause
		r.record(record.NewSilenced(cycle, cause))
	}
}

// rejoinWith installs a state, so that the replica takes part again from the next cycle.
func (r *replicaRole) rejoinWith(cycle int64, state []byte, cause string) {
	copy(r.stepRunner.committed, state)
	r.silent = false
	r.record(record.NewRejoined(cycle+1, cause))
}

// skipCycle records a cycle in which the replica was silent. A replica that needs no
// state from its peers then rejoins by itself.
func (r *replicaRole) skipCycle(cycle int64) {
	r.record(record.NewWaited(cycle, r.silenceCause))
	if !r.needsPeerState() && r.start(cycle) >= r.framesLostAt && !r.stepRunner.stuck() {
		r.rejoinWith(cycle, nil, record.CauseOwn)
	}
}

func (r *replicaRole) state() []byte {
	if r.silent {
		return nil
	}
	return r.stepRunner.committed
}

// sendState sends the replica's state to its peers, unless a dispersed state is about to replace it.
func (r *replicaRole) sendState(cycle int64) {
	if r.silent || !r.stateIsStale() {
		r.post(r.outputRound+1, cycle, r.peers, r.keeper.Compose(r.state()))
	}
}

// stateIsStale reports whether the replica selected an input that it did not execute on.
func (r *replicaRole) stateIsStale() bool { return r.commit.Input != 0 && r.commit.Output == 0 }

// adoptDispersedState ends IGOR's cycle: the replica adopts its peers' state if the protocol says so.
func (r *replicaRole) adoptDispersedState(int64) {
	messages, _ := r.receivers[r.outputRound+1].collect()
	states := r.keeper.States(messages)
	if !r.stateIsStale() {
		states[r.self] = r.stepRunner.committed
	}
	if state := r.machine.(protocol.Disperser).Adopt(states); state != nil {
		copy(r.stepRunner.committed, state)
		r.commit.Adopted = true
	}
}

// compareStates decides from the peers' states whether the replica takes part in the next cycle.
func (r *replicaRole) compareStates(cycle int64) {
	if r.start(cycle) < r.framesLostAt || r.silent && r.stepRunner.stuck() {
		return
	}
	messages, _ := r.receivers[r.outputRound+1].collect()
	switch outcome, state := r.keeper.EndCycle(messages, r.state()); outcome {
	case rejoin.Rejoined:
		r.rejoinWith(cycle, state, record.CausePeers)
	case rejoin.ColdStart:
		r.silence(cycle+1, record.CauseNoMajorityState)
		r.rejoinWith(cycle, r.initialState, record.CauseColdStart)
	case rejoin.Diverged:
		r.silence(cycle+1, record.CauseDiverged)
	case rejoin.Unbacked:
		r.silence(cycle+1, record.CauseNoMajorityState)
	}
}
