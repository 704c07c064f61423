package fault

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
)

// burst is one emptying of a stream's token buckets, at the cable's rate. Its last frame decides
// what a receiver makes of it: that frame completes the message, or contradicts it. So a receiver
// that gets the last frame too late disagrees with one that gets it in time.
type burst struct {
	cycle      int64 // counts the stream's periods from the TAI epoch
	window     *burstWindow
	plane      int // or allPlanes
	contradict bool
	message    []byte
	frames     int // on each channel
	sent       int
	onCableAt  time.Duration // when the next frame is to start on the cable
	due        time.Duration // when it is queued
	refilledAt time.Duration // when the buckets will be full again
}

const allPlanes = -1

// planBurst schedules a stream's burst for a cycle. It starts no earlier than notBefore.
func (n *faultyNode) planBurst(s *stream, cycle int64, notBefore time.Duration) {
	b := &s.next
	*b = burst{
		cycle: cycle, window: &s.windows[n.rng.IntN(len(s.windows))], plane: allPlanes,
		contradict: n.rng.IntN(2) == 0, message: b.message,
	}
	if n.rng.IntN(3) > 0 {
		b.plane = afdx.PlaneIndex(s.channels[n.rng.IntN(len(s.channels))].Plane)
	}
	b.message = append(b.message[:0], b.window.message...)

	// An edited plan's bucket may hold more than the cable carries while it refills.
	longest := n.wireTime(s.police.MaxFrame-afdx.Checksum) * s.channelsPerPlane
	b.frames = min(s.police.Burst, max(1, int(max(n.tick, s.refillTime())/longest)))
	aimed := b.frames // the frames up to the one that is aimed at the window's edge
	if s.gateFrames > 0 {
		// A gate admits only the first frames, so they must be the message. A contradiction tries to follow it.
		b.frames, aimed = s.gateFrames, s.gateFrames
		if b.contradict {
			b.frames++
		}
	}
	var duration time.Duration
	for i := range aimed {
		duration += n.wireTime(s.frameLength(i)) * s.channelsPerPlane
	}

	skew := n.Plan.Topology.Network.ClockSkew
	end := b.window.sweep(cycle/s.cyclesPerBurst(), longest, skew, n.rng)
	b.onCableAt = max(s.cycleStart(cycle)+end-duration, notBefore)
	b.due = b.onCableAt
	b.refilledAt = b.onCableAt + longest + s.refillTime() + skew
}

// sweep returns when a burst is to end. Even steps move across the close of the window, by as much
// as two clocks and one frame can differ. Odd steps move across the whole round.
func (w *burstWindow) sweep(step int64, frameTime, skew time.Duration, rng *rand.Rand) time.Duration {
	from, to := w.opens, w.last
	if step%2 == 0 {
		from, to = w.closes-2*skew-frameTime, w.closes+skew
	}
	return sweep(step/2, from, to) + time.Duration(rng.Int64N(int64(max(0, to-from)/sweepSteps)+1))
}

// burst sends the frames of a Burst fault that are due.
func (n *faultyNode) burst(f *nodeFault) {
	now := f.due
	for _, s := range f.bursts.streams {
		for b := &s.next; b.due <= now; {
			n.sendBurstFrame(f, s)
			if b.sent == b.frames {
				// All nodes choose the same cycles, so that their bursts meet.
				every := s.cyclesPerBurst()
				cycle := (max(b.cycle+every, s.firstCycleFrom(now)) + every - 1) / every * every
				n.planBurst(s, cycle, max(b.refilledAt, now+1))
			}
		}
	}
	f.due = f.bursts.due(f.To)
}

// due returns when the next frame is to be sent, or Never if that is not before end.
func (all *burstStreams) due(end time.Duration) time.Duration {
	due := node.Never
	for _, s := range all.streams {
		if s.next.due < end {
			due = min(due, s.next.due)
		}
	}
	return due
}

// sendBurstFrame sends a burst's next frame on each of its channels. The frame after it is queued
// as this one starts, so that the cable is never idle.
func (n *faultyNode) sendBurstFrame(f *nodeFault, s *stream) {
	b := &s.next
	if b.sent == 0 {
		b.message = append(b.message[:0], b.window.message...)
	}
	var buffer [afdx.MaxFrame]byte
	for _, c := range s.channels {
		h := afdx.Header{VL: c.VL + s.bank, Plane: afdx.PlaneIndex(c.Plane), Sequence: s.sequence}
		if b.plane == allPlanes || b.plane == h.Plane {
			n.sendExtra(f, h.Plane, s.encode(buffer[:], h, b.sent))
		}
	}
	s.sequence = afdx.NextSequence(s.sequence)
	b.due = b.onCableAt
	b.onCableAt += n.wireTime(s.frameLength(b.sent)) * s.channelsPerPlane
	b.sent++
}

// fragmentAt returns the index and the message's length for frame i of the current burst. The burst
// ends with the message and, if it contradicts that, another first fragment. The frames before
// those are as long as the entry rule admits.
func (s *stream) fragmentAt(i int) (index, total int) {
	b := &s.next
	fragments := fragment.Fragments(len(b.message))
	following := b.frames - 1 - i
	if b.contradict {
		following--
	}
	longestData := min(s.police.MaxFrame-afdx.Checksum-fragment.FrameSize(0, 0), fragment.FragmentSize)
	switch {
	case following < 0:
		return 0, len(b.message)
	case following < fragments:
		return fragments - 1 - following, len(b.message)
	}
	return 0, max(len(b.message), longestData)
}

func (s *stream) frameLength(i int) int {
	if s.ofFlow {
		return s.police.MaxFrame - afdx.Checksum
	}
	index, total := s.fragmentAt(i)
	return fragment.FrameSize(total, index)
}

// encode builds frame i of the current burst.
func (s *stream) encode(buffer []byte, h afdx.Header, i int) []byte {
	if s.ofFlow {
		frame, payload := afdx.Build(buffer, h, s.frameLength(i)-afdx.PayloadOffset-1)
		clear(payload)
		return frame
	}
	b := &s.next
	start := s.cycleStart(b.cycle)
	f := fragment.Fragment{
		Stamp: start + b.window.opens,
		Tag:   s.tag,
		Round: b.window.round,
		Cycle: uint32((start - s.offset) / s.cyclePeriod),
	}
	if s.numbersMessages {
		f.Round = int(s.sequence)
	}
	f.Index, f.Total = s.fragmentAt(i)
	switch {
	case f.Total != len(b.message):
		f.Data = make([]byte, f.Total)
	case b.contradict && i == b.frames-1:
		f.Data = s.contradiction(fragment.Part(b.message, 0))
	default:
		f.Data = fragment.Part(b.message, f.Index)
	}
	return fragment.Encode(buffer, h, &f)
}

// contradiction returns other data for a fragment, with a valid hash if the task uses one.
func (s *stream) contradiction(data []byte) []byte {
	data = slices.Clone(data)
	if !s.hashed {
		shiftValue(data, largeOffset)
		return data
	}
	data = data[:len(data)-fragment.HashSize]
	shiftValue(data, largeOffset)
	return reduce.SHA1.Seal(data)
}
