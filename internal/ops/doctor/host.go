package doctor

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
)

// checkWakeUps fails a host if over 5% of its wake-ups are later than the send delay, the same
// limit that a report applies to late cycles. The send delay is the plan's, or 0 without a plan.
func checkWakeUps(late []time.Duration, realtime bool, sendDelay time.Duration) Finding {
	slices.Sort(late)
	median := late[len(late)/2]
	p95 := late[len(late)*95/100]
	worst := late[len(late)-1]
	policy := "without SCHED_RR"
	remedy := "give agents CAP_SYS_NICE, or "
	if realtime {
		policy = "under SCHED_RR"
		remedy = "use a PREEMPT_RT kernel, an idle core and the performance governor, or "
	}
	f := finding("wake-up", OK, "%d sleeps %s ended late by %s (median), %s (95%%), %s (worst)",
		len(late), policy, units.Millis(median), units.Millis(p95), units.Millis(worst))
	if sendDelay == 0 {
		return f
	}
	f.Message += "; send_delay is " + units.Millis(sendDelay)
	switch {
	case p95 > sendDelay:
		f.Level = Failure
	case worst > sendDelay:
		f.Level = Warning
	default:
		return f
	}
	const step = 500 * time.Microsecond
	return f.remedy("%sraise send_delay to %s and route again", remedy, units.Duration((2*worst + step).Truncate(step)))
}
