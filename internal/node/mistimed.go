package node

import (
	"time"

	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
)

// mistimedFrame identifies a frame that missed its window. It is kept so that copies of
// the frame, and other fragments of its message, are not recorded again.
type mistimedFrame struct {
	kind  record.Kind
	cycle int64
	stale bool
}

// judgeTiming reports whether a frame of a cycle is in time to be used, and records it if it missed
// a window. The arrival counts from the start of that cycle.
func (recv *roundReceiver) judgeTiming(
	s *senderState, via *route, f *fragment.Fragment, cycle int64, arrival time.Duration,
) (usable bool) {
	round := &recv.task.Rounds[recv.round]
	stamp := f.Stamp - recv.task.start(cycle)
	stampedOutside := round.Accept != nil && !round.Accept.Holds(stamp)
	timing := record.Timing{Entry: stamp - round.Send.From, Transit: arrival - stamp}
	mistimed := stampedOutside || !round.Receive.Holds(arrival) || cycle != recv.cycle
	stale := false
	if mistimed {
		kind, at, closed := record.Outside, arrival, round.Receive.To
		if stampedOutside {
			at, closed = stamp, round.Accept.To
		} else if round.Accept != nil {
			kind = record.Delayed
		}
		stale = s.isStale(via.plane, cycle, at-closed, recv.task.Period)
		recv.recordMistimed(s, mistimedFrame{kind, cycle, stale}, at, via.plane, timing)
	}
	if recv.comparesClocks() {
		recv.readClocks(s, via.plane, timing, mistimed, stale)
	}
	if !stale {
		s.stats.observeTiming(timing.Entry, timing.Transit, via.latency)
		s.stampedOutside = s.stampedOutside || stampedOutside
	}
	return !stampedOutside && cycle == recv.cycle && recv.arrivalWindow.Holds(arrival)
}

// isStale reports whether a late frame looks like part of a stalled plane's backlog, and so says
// nothing against its sender. The sender has been in time since. The frame is a whole period late,
// or its plane also lacked the sender's previous message.
func (s *senderState) isStale(plane int, cycle int64, lateBy, period time.Duration) bool {
	return lateBy > 0 && s.lastComplete >= cycle && (lateBy >= period || s.lastSeenOn[plane] < cycle-1)
}

func (recv *roundReceiver) recordMistimed(
	s *senderState, frame mistimedFrame, at time.Duration, plane int, timing record.Timing,
) {
	if s.lastMistimed == frame {
		return
	}
	s.lastMistimed = frame
	e := record.NewMistimed(frame.kind, frame.cycle, record.Source{Round: recv.round, Sender: s.name}, at)
	if frame.stale {
		e.Cause = record.CauseStale
	}
	if recv.comparesClocks() {
		e.Plane = planeNames[plane]
		e.Timing = timing
	}
	recv.task.record(e)
}
