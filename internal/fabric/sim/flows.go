package sim

import (
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
)

// regulator models the AFDX end system's traffic shaper for one flow. It keeps
// the flow's frames one BAG apart in true time, whatever the node's clock does.
type regulator struct {
	bag, jitter  time.Duration
	end          time.Duration                 // jitter holds no frame past the flow's end, when nobody would count it
	nextEligible [afdx.MaxPlanes]time.Duration // the earliest time that the BAG allows for the next frame
	lastRelease  [afdx.MaxPlanes]time.Duration // when the latest frame is released, jitter included
}

// regulate releases a flow's frame to its node's port, within the flow's jitter. Frames keep their
// order, so those behind a late one are bunched. It stamps the frame with the true time of release,
// from which the frame's latency is measured.
func (s *simulation) regulate(r *regulator, plane int, uplink *port, c frameCopy) {
	eligible := max(s.now.nanos, r.nextEligible[plane])
	r.nextEligible[plane] = eligible + r.bag
	release := max(eligible, r.lastRelease[plane])
	if r.jitter > 0 {
		release = max(release, min(eligible+s.delays.delay(r.jitter), r.end))
	}
	r.lastRelease[plane] = release
	afdx.SetStamp(c.frame, release)
	if release == s.now.nanos {
		s.enqueue(uplink, c)
		return
	}
	e := s.queue.push(instant{nanos: release}, frameReleased)
	e.port, e.frameCopy = uplink, c
}
