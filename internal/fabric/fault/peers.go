package fault

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/sm"
	"github.com/xtplan/xtplan/planner/topology"
)

// falsifyForPeers makes a message between replicas false but well formed, so
// that the receiver's protocol has to deal with it. It works in data's memory.
func (n *faultyNode) falsifyForPeers(m node.Message, data []byte, by int) []byte {
	s, step := n.shapes[m.Task], m.Round-1
	switch {
	case m.Round == len(n.Run.Tasks[m.Task].Rounds)-1: // a state, or its digest
		if n.rng.IntN(8) == 0 {
			return data[:0] // it claims to have none
		}
		shift(data, by)
	case s.Floods > 0: // the values end the message, behind S-GBB's bits
		values := data[len(data)-s.SensorBytes:]
		if s.Protocol == topology.SGBB {
			values = data[len(data)-s.Replicas*s.SensorBytes:]
		}
		for value := range slices.Chunk(values, s.SensorBytes) {
			shift(value, by)
		}
	case step == 0 && s.Opening() > 0:
		n.falsifyVector(s, data, by)
	case step < s.Opening():
		n.falsifyBits(data)
	case !s.Signed(step):
		for value := range slices.Chunk(data, s.BroadcastBytes()) {
			n.falsifyBroadcast(s, value, by)
		}
	case step == s.Opening():
		return n.signFalsely(m, data[1:1+s.BroadcastBytes()], by)
	default:
		// It cannot sign for others. It withholds some entries, and forges the last.
		size := 1 + s.BroadcastBytes() + (step-s.Opening()+1)*protospec.SignatureSize
		data = data[:size*(1+n.rng.IntN(len(data)/size))]
		n.falsifyBroadcast(s, data[len(data)-size+1:][:s.BroadcastBytes()], by)
	}
	return data
}

func (n *faultyNode) falsifyBroadcast(s protospec.Task, value []byte, by int) {
	if s.Opening() > 0 {
		n.falsifyBits(value)
	} else {
		n.falsifyVector(s, value, by)
	}
}

// falsifyVector moves values by the same step as a faulty sensor does, and so
// often backs one of that sensor's stories. Now and then it denies a value.
func (n *faultyNode) falsifyVector(s protospec.Task, vector []byte, by int) {
	for slot := range slices.Chunk(vector, 1+s.SensorBytes) {
		if n.rng.IntN(8) == 0 && slot[0] == 1 {
			clear(slot)
		} else {
			slot[0] = 1
			shift(slot[1:], by)
		}
	}
}

// falsifyBits claims everything, denies everything, or turns every bit round.
func (n *faultyNode) falsifyBits(bits []byte) {
	choice := n.rng.IntN(3)
	for i := range bits {
		bits[i] = [...]byte{0xff, 0, ^bits[i]}[choice]
	}
}

// signFalsely opens a second broadcast under the node's own key.
func (n *faultyNode) signFalsely(m node.Message, value []byte, by int) []byte {
	s, task := n.shapes[m.Task], &n.Run.Tasks[m.Task]
	if n.forgers[m.Task] == nil {
		signer, _ := n.Keys.Signer(n.Name, task.Replicas) // the node inside has done the same
		group := protocol.Group{Self: slices.Index(task.Replicas, n.Name), N: s.Replicas, F: s.F}
		n.forgers[m.Task] = sm.New(group, len(value), task.Name, signer)
	}
	n.falsifyBroadcast(s, value, by)
	n.forgers[m.Task].Start(n.Run.First(m.Task)+m.Cycle, value)
	return n.forgers[m.Task].Compose(0)
}
