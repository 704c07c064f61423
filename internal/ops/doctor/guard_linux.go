package doctor

import (
	"context"
	"slices"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/services/reconfig/guardhost"
)

// guardPort returns the guard's port number, or 0 unless this host is a switch with a guard.
func (e *hostCheck) guardPort() int {
	if e.planned == nil {
		return 0
	}
	return guardhost.Port(e.planned)
}

// checkGuard checks that the guard is alive, from the reports that it sends through its switch in every cycle.
func (e *hostCheck) checkGuard(ctx context.Context, s *dataplane.Status, port int) Finding {
	const start = "run 'xtplan guard' on this host, with the state folder that it had"
	if !slices.ContainsFunc(s.Ports, func(p dataplane.PortStatus) bool { return p.Port == port }) {
		return finding("guard", Failure, "%s has no guard, so no vote can change its table", s.Name).remedy(start)
	}
	sent := func(s *dataplane.Status) (frames uint64) {
		for _, r := range s.Rules {
			if r.In == port {
				frames += r.Forwarded
			}
		}
		return frames
	}
	period, before := e.Plan.Services[0].Period, sent(s)
	timeout := max(time.Second, 2*period)
	for began := time.Now(); time.Since(began) < timeout && ctx.Err() == nil; time.Sleep(20 * time.Millisecond) {
		if all, _ := findLoadedSwitches(); all.named(s.Name) != nil && sent(all.named(s.Name)) != before {
			return finding("guard", OK, "the guard of %s reports to the managers", s.Name)
		}
	}
	return finding("guard", Failure, "the guard of %s has sent nothing for %s, so no vote can change its table",
		s.Name, units.Duration(timeout)).remedy(start)
}
