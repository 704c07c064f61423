package softswitch

import (
	"math"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

const never = time.Duration(math.MinInt64)

// gate counts the frames that a rule admits in each window. It only moves on to later windows, so
// a step back of the clock cannot reopen one.
type gate struct {
	plan.Gate
	window      time.Duration // when the latest window that was served or skipped opened
	admitted    int
	skipped     bool          // that window admits nothing, because its count is unknown
	behindSince time.Duration // on the steady clock: since when stamps have been far behind that window
}

func newGate(g plan.Gate) *gate { return &gate{Gate: g, window: never, behindSince: never} }

// opening returns when the latest window opened, at or before t.
func (g *gate) opening(t time.Duration) time.Duration {
	into := (t - g.From) % g.Period
	if into < 0 {
		into += g.Period
	}
	return t - into
}

// skip shuts the gate until the first window that opens after t.
func (g *gate) skip(t time.Duration) {
	g.window = g.opening(t)
	g.skipped = true
	g.behindSince = never
}

func (g *gate) admit(stamp, steady time.Duration) Verdict {
	opened := g.opening(stamp)
	switch {
	case stamp-opened > g.To-g.From:
		return OutsideWindow
	case opened > g.window:
		g.window, g.admitted, g.skipped = opened, 0, false
	case opened < g.window:
		g.recoverFromStep(stamp, steady)
		return OutsideWindow
	case g.skipped:
		return OutsideWindow
	case g.admitted >= g.Frames:
		return OverCount
	}
	g.admitted++
	g.behindSince = never
	return Forwarded
}

// recoverFromStep restarts a gate whose clock has stepped far back, once it has admitted nothing
// for so long that every receiver has closed the windows that it served.
func (g *gate) recoverFromStep(stamp, steady time.Duration) {
	switch pause := clockStepThreshold + g.Period; {
	case g.window-stamp <= pause:
	case g.behindSince == never || steady < g.behindSince:
		g.behindSince = steady
	case steady-g.behindSince >= pause:
		g.skip(stamp)
	}
}

// Replace returns the switch that results if the table is replaced at now, on the switch's clock. Its
// buckets are full. A gate that is unchanged keeps its count. Any other stays shut until its next
// window opens, so New(nil).Replace(rules, now) is a switch that starts at now.
func (s *Switch) Replace(rules []plan.Rule, now time.Duration) *Switch {
	next := New(rules)
	if s.lastGated != never && s.lastGated-now <= clockStepThreshold {
		next.lastGated = s.lastGated
	}
	for _, r := range rules {
		if r.Gate == nil {
			continue
		}
		g := next.find(r.In, int(r.VL)).gate
		if old := s.find(r.In, int(r.VL)); old != nil && old.gate != nil && old.gate.Gate == g.Gate {
			*g = *old.gate
		} else {
			g.skip(max(now, next.lastGated))
		}
	}
	return next
}
