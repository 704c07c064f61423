package wire

import (
	"cmp"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// sendHorizon is how much of a node's steady traffic its send queue holds, besides its bursts.
// A longer queue would only keep more stale frames while its plane is stalled.
const sendHorizon = 100 * time.Millisecond

// maxSendFrames keeps sizes in bytes within a C int, whatever an edited plan says.
const maxSendFrames = 100_000

// SendFrames returns how many frames a node or a guard must be able to queue on one plane:
// all that its entry rules admit at once, and then during sendHorizon.
func SendFrames(p *plan.Plan, sender string) int {
	most := int64(0)
	for _, sw := range p.Switches {
		for _, port := range sw.Ports {
			if port.Peer != sender {
				continue
			}
			frames := int64(0)
			for _, r := range sw.Rules {
				if r.In == port.Port && r.Police != nil {
					admitted := int64(r.Police.Burst) + int64(sendHorizon/max(1, r.Police.Interval))
					frames += min(admitted, maxSendFrames)
				}
			}
			most = max(most, frames)
		}
	}
	const least = 64
	return int(min(max(most, least), maxSendFrames))
}

// QueueBytes returns how much an output queue of a switch or a node must hold.
func QueueBytes(p *plan.Plan, name string) int {
	if position, _, isSwitch := strings.Cut(name, "@"); isSwitch {
		return cmp.Or(p.Topology.Network.SwitchAt(position).BufferBytes, DefaultBufferBytes)
	}
	return SendFrames(p, name) * afdx.MaxFrame
}

// StatesBuffer reports whether the topology gives the size of a switch's buffers. Otherwise it is assumed.
func StatesBuffer(t *topology.Topology, switchName string) bool {
	position, _, _ := strings.Cut(switchName, "@")
	return t.Network.SwitchAt(position).BufferBytes != 0
}

// BufferKey names, for a message, the key that sets a switch's buffers.
func BufferKey(t *topology.Topology, switchName string) string {
	if position, _, _ := strings.Cut(switchName, "@"); t.Network.Hardware[position].BufferBytes != 0 {
		return position + "'s buffer_bytes"
	}
	return "buffer_bytes"
}
