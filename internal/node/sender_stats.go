package node

import (
	"hash/maphash"
	"math"
	"math/bits"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// senderStats is what a node has observed of one sender in one round. It does not affect
// the protocol. The report uses it to name suspects and to suggest delays.
type senderStats struct {
	planes topology.PlaneSet // on which the sender can reach this node; no other can lose its frames

	// These fields cover the current cycle.
	digests     []uint64                 // by fragment: the digest of its first copy, or 0 if none arrived
	lastFrame   [afdx.MaxPlanes]frameKey // by plane
	planesSeen  uint                     // bit p is set if a frame that was sent on plane p arrived
	equivocated bool

	// These fields cover the current batch.
	equivocatedCycles, silentCycles, outvotedCycles int64
	screenedCycles, hungCycles                      int64
	lostCyclesByPlane                               []int64
	timing                                          record.Timing
}

// frameKey is a cheap way to recognize a copy of the previous frame, so that
// CrossTalk's many copies need not all be hashed. Different frames rarely share a key.
type frameKey struct {
	stamp     time.Duration
	index     int
	firstByte byte
}

// digestSeed may differ between processes, because these digests are only compared with each other.
var digestSeed = maphash.MakeSeed()

var noTiming = record.Timing{Entry: math.MaxInt64, Transit: math.MaxInt64}

func newSenderStats(messageBytes int, planes topology.PlaneSet) senderStats {
	return senderStats{
		planes:            planes,
		digests:           make([]uint64, fragment.Fragments(messageBytes)),
		lostCyclesByPlane: make([]int64, bits.Len8(uint8(planes))),
		timing:            noTiming,
	}
}

// observeFrame notes the plane of an accepted frame, and whether its data differs from earlier copies.
func (s *senderStats) observeFrame(plane int, f *fragment.Fragment) {
	s.planesSeen |= 1 << plane
	key := frameKey{stamp: f.Stamp, index: f.Index}
	if len(f.Data) > 0 {
		key.firstByte = f.Data[0]
	}
	if f.Index < len(s.digests) && key != s.lastFrame[plane] {
		s.lastFrame[plane] = key
		digest := maphash.Bytes(digestSeed, f.Data) | 1
		first := &s.digests[f.Index]
		if *first == 0 {
			*first = digest
		}
		s.equivocated = s.equivocated || *first != digest
	}
}

// observeTiming is called for every frame, accepted or not. Entry is the time from the scheduled
// send to the stamp, transit from the stamp to the arrival, and latency is the channel's planned latency.
func (s *senderStats) observeTiming(entry, transit, latency time.Duration) {
	t := &s.timing
	t.Entry = min(t.Entry, entry)
	t.Transit = min(t.Transit, transit)
	t.Share = max(t.Share, float64(transit)/float64(max(1, latency)))
}

// endCycle adds the current cycle to the batch. Silence counts against the sender only if
// messageExpected is true, which means that a correct sender always sends in this round.
func (s *senderStats) endCycle(messageExpected bool) {
	switch {
	case s.equivocated:
		s.equivocatedCycles++
	case s.planesSeen == 0:
		if messageExpected {
			s.silentCycles++
		}
	default:
		for plane := range s.lostCyclesByPlane {
			s.lostCyclesByPlane[plane] += int64((uint(s.planes) &^ s.planesSeen) >> plane & 1)
		}
	}
	clear(s.digests)
	s.planesSeen, s.equivocated = 0, false
}

// planeNames is computed once, so that recording does not allocate.
var planeNames = func() (names [8]string) {
	for i := range names {
		names[i] = topology.PlaneName(i)
	}
	return names
}()

// recordBatch writes the current batch to the run record, and starts a new batch.
func (s *senderStats) recordBatch(t *task, cycle int64, from record.Source) {
	flush := func(count *int64, cause, plane string) {
		if *count > 0 {
			t.record(record.NewNoticed(cycle, from, cause, plane, *count))
			*count = 0
		}
	}
	flush(&s.equivocatedCycles, record.CauseEquivocated, "")
	flush(&s.silentCycles, record.CauseSilent, "")
	flush(&s.outvotedCycles, record.CauseOutvoted, "")
	flush(&s.screenedCycles, record.CauseScreened, "")
	flush(&s.hungCycles, record.CauseHung, "")
	for plane := range s.lostCyclesByPlane {
		flush(&s.lostCyclesByPlane[plane], record.CausePlane, planeNames[plane])
	}
	if s.timing != noTiming {
		t.record(record.NewTimed(cycle, from, s.timing))
		s.timing = noTiming
	}
}
