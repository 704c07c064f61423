package fault

import (
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
)

// faultyHost applies the faults that act on frames rather than on messages.
type faultyHost struct {
	node.Host
	n *faultyNode
}

// Send drops the frames of flows during a crash, because those do not pass through the outbox.
// During a Burst fault, it keeps the node's frames for its bursts.
func (h faultyHost) Send(plane int, frame []byte) {
	if _, _, isFlow := fragment.DecodeFlow(frame); isFlow {
		if f := h.n.active(h.Now()); f != nil && f.Kind == Crash {
			*f.frames++
			return
		}
	}
	held := false
	for i := range h.n.faults {
		if f := &h.n.faults[i]; f.bursts != nil && f.bursts.observe(frame) && f.Active(h.Now()) {
			*f.frames++
			held = true
		}
	}
	if !held {
		h.n.send(plane, frame)
	}
}

// send puts a frame on the node's cable, and keeps track of the backlog there.
func (n *faultyNode) send(plane int, frame []byte) {
	n.cableFreeAt[plane] = max(n.cableFreeAt[plane], n.Host.Now()) + n.wireTime(len(frame))
	n.Host.Send(plane, frame)
}

func (n *faultyNode) wireTime(length int) time.Duration { return afdx.WireTime(length, n.cableRate) }

// sendExtra sends a frame that a fault adds, unless the cable already has a backlog of one shortest
// period, or would still be busy after the fault. A fault's frames then never outlast its recovery time.
func (n *faultyNode) sendExtra(f *nodeFault, plane int, frame []byte) {
	now := n.Host.Now()
	start := max(n.cableFreeAt[plane], now)
	if start-now <= n.tick && start+n.wireTime(len(frame)) <= f.To && !n.crashed(now) {
		n.send(plane, frame)
		*f.frames++
	}
}

func (n *faultyNode) crashed(at time.Duration) bool {
	f := n.active(at)
	return f != nil && f.Kind == Crash
}
