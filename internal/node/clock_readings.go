package node

import (
	"github.com/xtplan/xtplan/internal/results/record"
)

// A frame shows three clocks: its sender's by its cycle, its entry switch's by its stamp, and its
// receiver's by its arrival. In a cycle that casts doubt on one, a receiver records a frame of each
// sender on each plane, so that the report can tell which clock differs from the others.

// clockReading is the timing of one frame.
type clockReading struct {
	record.Timing
	taken bool
	// provesSkew says that the frame was stamped before it was sent, or arrived before it was
	// stamped, by more than clock_skew.
	provesSkew bool
}

// comparesClocks is false in the simulator and the lab, where no clock can be wrong.
func (recv *roundReceiver) comparesClocks() bool {
	return recv.task.node.Run.Fabric == record.Hosts && recv.task.Stamped
}

// readClocks keeps a plane's first frame in this cycle, or else the first that proves a skew.
func (recv *roundReceiver) readClocks(s *senderState, plane int, timing record.Timing, mistimed, stale bool) {
	skew := recv.task.node.Plan.Topology.Network.ClockSkew
	provesSkew := min(timing.Entry, timing.Transit) < -skew
	if stale && !provesSkew {
		return
	}
	recv.doubtsClocks = recv.doubtsClocks || provesSkew || mistimed
	if kept := &s.readings[plane]; !kept.taken || provesSkew && !kept.provesSkew {
		*kept = clockReading{timing, true, provesSkew}
	}
}

// recordClocks ends the cycle's readings of one sender.
func (recv *roundReceiver) recordClocks(s *senderState) {
	for plane := range s.readings {
		if r := &s.readings[plane]; r.taken && recv.doubtsClocks {
			e := record.NewTimed(recv.cycle, record.Source{Round: recv.round, Sender: s.name}, r.Timing)
			e.Plane = planeNames[plane]
			recv.task.record(e)
		}
		s.readings[plane].taken = false
	}
}
