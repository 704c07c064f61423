package node

import (
	"testing"
	"time"
)

func TestALateFrameIsStaleOnlyIfItLooksLikeABacklog(t *testing.T) {
	const period, cycle = 10 * time.Millisecond, 50
	for name, c := range map[string]struct {
		lastComplete, lastSeenOnPlane int64
		lateBy                        time.Duration
		want                          bool
	}{
		"a period late":                       {cycle + 1, cycle + 1, period, true},
		"on a plane that has been silent":     {cycle, cycle - 2, 1, true},
		"just late, on a plane that works":    {cycle, cycle - 1, period - 1, false},
		"from a sender that is never in time": {cycle - 1, 0, 5 * period, false},
		"early":                               {cycle, 0, -period, false},
	} {
		s := senderState{lastComplete: c.lastComplete}
		s.lastSeenOn[1] = c.lastSeenOnPlane
		if got := s.isStale(1, cycle, c.lateBy, period); got != c.want {
			t.Errorf("%s: stale is %v, want %v", name, got, c.want)
		}
	}
}
