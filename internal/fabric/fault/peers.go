package fault

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/sm"
	"github.com/xtplan/xtplan/planner/topology"
)

// peerFalsifier makes a message of an agreement round false but well formed, so that
// the receiver's protocol has to handle it. It may overwrite data.
type peerFalsifier func(m node.Message, data []byte, offset int) []byte

// peerFalsifierFor returns the falsifier that knows the format of a protocol's messages.
func (n *faultyNode) peerFalsifierFor(name topology.Protocol) (peerFalsifier, error) {
	switch name {
	case topology.CrossTalk, topology.NoBFT, topology.NoRep:
		return nil, nil // these have no agreement rounds between replicas
	case topology.OM, topology.SM, topology.IGOR, topology.TC:
		return n.falsifyByzantineRound, nil
	case topology.TCons:
		return n.falsifyOwnProposal, nil
	case topology.SGBB:
		return n.falsifyAllProposals, nil
	case topology.Auto: // the planner replaces it, so it is an error in a plan
	}
	return nil, fmt.Errorf("cannot inject faults into protocol %q; route the topology again", name)
}

// falsifyForPeers falsifies any message between replicas. It may overwrite data.
func (n *faultyNode) falsifyForPeers(m node.Message, data []byte, offset int) []byte {
	if m.Round != len(n.Run.Tasks[m.Task].Rounds)-1 {
		return n.peerFalsifiers[m.Task](m, data, offset)
	}
	// The last round carries a state, or its digest.
	if n.rng.IntN(8) == 0 {
		return data[:0] // the replica claims to have no state
	}
	shiftValue(data, offset)
	return data
}

// falsifyOwnProposal falsifies a message of T-Cons, which is one value.
func (n *faultyNode) falsifyOwnProposal(m node.Message, data []byte, offset int) []byte {
	shiftValue(data[len(data)-n.specs[m.Task].SensorBytes:], offset)
	return data
}

// falsifyAllProposals falsifies a message of S-GBB, which is a bitmap followed by one value for each replica.
func (n *faultyNode) falsifyAllProposals(m node.Message, data []byte, offset int) []byte {
	s := &n.specs[m.Task]
	values := data[len(data)-s.Replicas*s.SensorBytes:]
	for value := range slices.Chunk(values, s.SensorBytes) {
		shiftValue(value, offset)
	}
	return data
}

// falsifyByzantineRound falsifies a message of a Byzantine broadcast, or of the rounds
// before it that reduce the values to bits.
func (n *faultyNode) falsifyByzantineRound(m node.Message, data []byte, offset int) []byte {
	s, step := n.specs[m.Task], m.Round-1
	switch {
	case step == 0 && s.RoundsBeforeBroadcast() > 0:
		n.falsifyVector(s, data, offset)
	case step < s.RoundsBeforeBroadcast():
		n.falsifyBits(data)
	case !s.Signed(step):
		for value := range slices.Chunk(data, s.BroadcastBytes()) {
			n.falsifyBroadcast(s, value, offset)
		}
	case step == s.RoundsBeforeBroadcast():
		return n.signFalseValue(m, data[1:1+s.BroadcastBytes()], offset)
	default:
		// The node cannot sign for others. It drops some entries, and changes the value of the last one.
		size := 1 + s.BroadcastBytes() + (step-s.RoundsBeforeBroadcast()+1)*protospec.SignatureSize
		data = data[:size*(1+n.rng.IntN(len(data)/size))]
		n.falsifyBroadcast(s, data[len(data)-size+1:][:s.BroadcastBytes()], offset)
	}
	return data
}

func (n *faultyNode) falsifyBroadcast(s protospec.Task, value []byte, offset int) {
	if s.RoundsBeforeBroadcast() > 0 {
		n.falsifyBits(value)
	} else {
		n.falsifyVector(s, value, offset)
	}
}

// falsifyVector shifts values by the same offset as a faulty sensor does, so it often
// confirms one of that sensor's false values. Sometimes it marks a value as missing instead.
func (n *faultyNode) falsifyVector(s protospec.Task, vector []byte, offset int) {
	for slot := range slices.Chunk(vector, 1+s.SensorBytes) {
		if n.rng.IntN(8) == 0 && slot[0] == 1 {
			clear(slot)
		} else {
			slot[0] = 1
			shiftValue(slot[1:], offset)
		}
	}
}

// falsifyBits sets all bits, clears all bits, or inverts all bits.
func (n *faultyNode) falsifyBits(bits []byte) {
	choice := n.rng.IntN(3)
	for i := range bits {
		bits[i] = [...]byte{0xff, 0, ^bits[i]}[choice]
	}
}

// signFalseValue starts a second signed broadcast, of a false value, with the node's own key.
func (n *faultyNode) signFalseValue(m node.Message, value []byte, offset int) []byte {
	s, task := n.specs[m.Task], &n.Run.Tasks[m.Task]
	if n.falseBroadcasts[m.Task] == nil {
		signer, _ := n.Keys.Signer(n.Name, task.Replicas) // the same call succeeded in the wrapped node
		group := protocol.Group{Self: slices.Index(task.Replicas, n.Name), N: s.Replicas, F: s.F}
		n.falseBroadcasts[m.Task] = sm.New(group, len(value), task.Name, signer)
	}
	n.falsifyBroadcast(s, value, offset)
	n.falseBroadcasts[m.Task].Start(n.Run.FirstPeriod(m.Task)+m.Cycle, value)
	return n.falseBroadcasts[m.Task].Compose(0)
}
