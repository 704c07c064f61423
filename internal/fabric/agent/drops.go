package agent

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// dropMonitor tells why a receive buffer has overflowed: the node fell behind, or a plane flooded it.
type dropMonitor struct {
	// floodingPlanes is how many planes may overflow without the node counting as faulty.
	// It is 0 unless the buffers are known to hold all that correct planes can deliver.
	floodingPlanes int
	consequence    string // of the node's falling behind, appended to the warning

	// checkedAt holds the times of the last two checks, the later one first. After each
	// check, the loop reads all frames up to its time.
	checkedAt     [2]time.Duration
	overflowedAt  [afdx.MaxPlanes]time.Duration // when each plane was last found to have lost frames
	warnedOfStall bool
	warnedOfFlood [afdx.MaxPlanes]bool
}

// safeSpan is a time in which only a faulty plane can fill a buffer. It leaves a part of
// maxStall for the time that frames spend in the network.
const safeSpan = maxStall * 3 / 4

// backlogsStayOnTheirPlane reports whether age limits guard every cross-link. Otherwise a
// correct plane can overflow with what another has released.
func backlogsStayOnTheirPlane(p *plan.Plan) bool {
	for _, sw := range p.Switches {
		for _, port := range sw.Ports {
			unlimited := func(r plan.Rule) bool { return r.In == port.Port && r.MaxAge == 0 }
			if wire.IsCrossLink(sw.Name, port.Peer) && slices.ContainsFunc(sw.Rules, unlimited) {
				return false
			}
		}
	}
	return true
}

// noteOverflow returns how many planes have overflowed of late, these included.
// The copies of one frame can be lost at different checks.
func (d *dropMonitor) noteOverflow(planes uint, now time.Duration) (count int) {
	for plane := range d.overflowedAt {
		if planes>>plane&1 == 1 {
			d.overflowedAt[plane] = now
		}
		if now-d.overflowedAt[plane] <= maxStall {
			count++
		}
	}
	return count
}

// checkKernelDrops tells the runner if it has lost frames of a correct plane. A plane that delivers
// more than its policers admit, as one does that releases a backlog, is faulty. Its lost frames
// are then omissions, which the other planes mask.
func (l *Loop) checkKernelDrops(now time.Duration) error {
	d := &l.drops
	// A frame may have been dropped right after the last check, behind all frames since the one before.
	oldestFrame := d.checkedAt[1]
	d.checkedAt = [2]time.Duration{now, d.checkedAt[0]}
	frames, planes, err := l.Socket.Dropped()
	if err != nil {
		return fmt.Errorf("count dropped frames: %w", err)
	}
	if frames == 0 {
		return nil
	}
	l.metrics.framesLost.Add(int64(frames))
	span := l.Clock.Now() - oldestFrame // the node may have stalled since now
	overflowed := d.noteOverflow(planes, now)
	if 0 <= span && span <= safeSpan && overflowed <= d.floodingPlanes {
		for plane := range d.warnedOfFlood {
			if planes>>plane&1 == 1 && !d.warnedOfFlood[plane] {
				d.warnedOfFlood[plane] = true
				l.Warn(fmt.Sprintf("plane %s delivered more frames than its switches admit, and the kernel "+
					"dropped some; the other planes stand in", topology.PlaneName(plane)))
			}
		}
		return nil
	}
	l.runner.NotifyFramesLost()
	if !d.warnedOfStall {
		d.warnedOfStall = true
		l.Warn(fmt.Sprintf("the kernel dropped %d frames because the receive buffer was full%s", frames, d.consequence))
	}
	return nil
}
