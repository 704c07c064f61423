package node

import (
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
	s := r.shape
	return protocol.Group{
		Self:        r.self,
		N:           s.Replicas,
		F:           s.F,
		Sensors:     s.Sensors,
		SensorBytes: s.SensorBytes,
		Select:      r.selection(),
	}
}

// newMachine is the one place that knows which package is which protocol.
func (t *task) newMachine(g protocol.Group) (protocol.Replica, error) {
	s := t.shape
	if !s.Talks() {
		return &protocol.Direct{Select: g.Select}, nil
	}
	switch s.Protocol {
	case topology.TCons:
		return classic.NewBenign(g, tcons.New(g, s.SensorBytes), s.Floods), nil
	case topology.SGBB: // its hash is on each frame
		return classic.NewBenign(g, sgbb.New(g, s.SensorBytes, reduce.NoHash), s.Floods), nil
	}
	var broadcast protocol.Broadcast
	if s.Broadcast == topology.SM {
		signer, err := t.node.Keys.Signer(t.node.Name, t.Replicas)
		if err != nil {
			return nil, err
		}
		broadcast = sm.New(g, s.BroadcastBytes(), t.Name, signer)
	} else {
		broadcast = om.New(g, s.BroadcastBytes())
	}
	switch s.Protocol {
	case topology.IGOR:
		return igor.New(g, s.Filtering, broadcast), nil
	case topology.TC:
		return turpincoan.New(g, broadcast), nil
	}
	return classic.New(g, broadcast), nil
}

func (t *task) newSensorInbox() protocol.Inbox {
	size := t.shape.Sealed(t.sizes.SensorBytes)
	if t.Rounds[inputRound].Kind == plan.Agreement {
		return crosstalk.NewWindow(t.node.Plan.Topology.Network.Planes, size)
	}
	return protocol.NewFirstValid(size)
}

// newPeerInbox takes messages of the round's exact size, so that protocols need
// not check lengths. Only signed messages and the round of states vary.
func (t *task) newPeerInbox(round int) protocol.Inbox {
	if round > t.roundOf(plan.Output) || t.shape.Signed(round-1) {
		return protocol.NewFirstValidUpTo(t.Rounds[round].Bytes)
	}
	return protocol.NewFirstValid(t.Rounds[round].Bytes)
}
