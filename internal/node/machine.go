package node

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/classic"
	"github.com/xtplan/xtplan/internal/protocol/crosstalk"
	"github.com/xtplan/xtplan/internal/protocol/igor"
	"github.com/xtplan/xtplan/internal/protocol/om"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
	"github.com/xtplan/xtplan/internal/protocol/sgbb"
	"github.com/xtplan/xtplan/internal/protocol/sm"
	"github.com/xtplan/xtplan/internal/protocol/tcons"
	"github.com/xtplan/xtplan/internal/protocol/turpincoan"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func (r *replicaRole) group() protocol.Group {
	s := r.spec
	return protocol.Group{
		Self:        r.self,
		N:           s.Replicas,
		F:           s.F,
		Sensors:     s.Sensors,
		SensorBytes: s.SensorBytes,
		Select:      r.selector(),
		Fuse:        r.fuser(),
	}
}

// newMachine creates the state machine of the task's protocol. It is the only place
// that maps a protocol to the package that implements it.
func (t *task) newMachine(g protocol.Group) (protocol.Replica, error) {
	s := t.spec
	name := s.Protocol
	if s.Replicas == 1 && slices.Contains(topology.Protocols(), name) {
		name = topology.NoRep // a single replica has no peer to agree with
	}
	broadcast, err := t.newBroadcast(g)
	if err != nil {
		return nil, err
	}
	switch name {
	case topology.CrossTalk, topology.NoBFT, topology.NoRep:
		return &protocol.Direct{Input: g.Input}, nil
	case topology.OM, topology.SM:
		return classic.New(g, broadcast), nil
	case topology.IGOR:
		return igor.New(g, s.Filtering, broadcast), nil
	case topology.TC:
		return turpincoan.New(g, broadcast), nil
	case topology.TCons:
		return classic.NewBenign(g, tcons.New(g, s.SensorBytes), s.Floods), nil
	case topology.SGBB:
		// The node hashes each frame, so the protocol adds no hash of its own.
		return classic.NewBenign(g, sgbb.New(g, s.SensorBytes, reduce.NoHash), s.Floods), nil
	case topology.Auto: // the planner replaces it, so it is an error in a plan
	}
	return nil, fmt.Errorf("a node cannot run protocol %q; route the topology again", name)
}

// newBroadcast creates the task's Byzantine broadcast. It returns nil if the task uses none.
func (t *task) newBroadcast(g protocol.Group) (protocol.Broadcast, error) {
	s := t.spec
	if s.Broadcast == "" {
		return nil, nil
	}
	if !s.Signs() {
		return om.New(g, s.BroadcastBytes()), nil
	}
	signer, err := t.node.Keys.Signer(t.node.Name, t.Replicas)
	if err != nil {
		return nil, err
	}
	return sm.New(g, s.BroadcastBytes(), t.Name, signer), nil
}

func (t *task) newSensorInbox() protocol.Inbox {
	size := t.spec.SizeWithHashes(t.appTask.SensorBytes)
	if t.Rounds[inputRound].Kind == plan.Agreement {
		return crosstalk.NewWindow(t.node.Plan.Topology.Network.Planes, size)
	}
	return protocol.NewFirstValid(size)
}

// newPeerInbox accepts only messages of the round's exact size, so that protocols need
// not check lengths. Signed messages and states may be shorter.
func (t *task) newPeerInbox(round int) protocol.Inbox {
	if round > t.roundOf(plan.Output) || t.spec.Signed(round-1) {
		return protocol.NewFirstValidUpTo(t.Rounds[round].Bytes)
	}
	return protocol.NewFirstValid(t.Rounds[round].Bytes)
}
