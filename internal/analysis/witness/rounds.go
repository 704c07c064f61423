package witness

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/plan"
)

// MissedWindow is a case in which a frame of a round misses its window on every plane,
// with the clocks as far apart as clock_skew allows.
type MissedWindow struct {
	From, To string
	By       time.Duration
	// Unstamped means that the frame reaches its first switch after the acceptance window has closed.
	Unstamped bool
	// Burst means that From is a faulty sensor, which empties its token bucket as the acceptance window closes.
	Burst bool
}

// maxBurst bounds the frames with which a faulty sensor is tried.
const maxBurst = 2048

// MissedAlone tries a round with no other traffic, and with its senders on time.
// Other traffic could only delay it further.
func (s *Search) MissedAlone(task, round int) *MissedWindow {
	if !s.isCertain(task, round) {
		return nil
	}
	t, planned := traffic{Search: s}, &s.plan.Tasks[task]
	sent := t.addRound(task, round, planned.Offset+protospec.LastSend(planned, round))
	if !t.replay() {
		return nil
	}
	return s.worstMiss(planned, round, sent)
}

// MissedAmongOthers tries a round among the other tasks and all flows, with its senders' hosts
// that late. An agreement round is also tried with each sensor bursting, if one may be faulty.
func (s *Search) MissedAmongOthers(task, round int, lateness time.Duration) *MissedWindow {
	if !s.isCertain(task, round) {
		return nil
	}
	planned := &s.plan.Tasks[task]
	for _, lead := range s.leads() {
		t, sent := s.surround(task, round, lateness, lead, "")
		if !t.replay() {
			return nil
		}
		if miss := s.worstMiss(planned, round, sent); miss != nil {
			return miss
		}
	}
	spec := &s.plan.Topology.Tasks[task]
	if planned.Rounds[round].Accept == nil || s.plan.Topology.ToleranceOf(spec).Sensors == 0 {
		return nil
	}
	for _, sensor := range protospec.Senders(spec, planned) {
		t, _ := s.surround(task, round, lateness, 1, sensor)
		burst := t.addBurst(planned, round, sensor)
		if !t.replay() {
			return nil
		}
		if miss := s.worstBurstMiss(planned, round, burst); miss != nil {
			return miss
		}
	}
	return nil
}

// surround releases a round, with the other tasks around it and all flows a lead ahead of its last frames.
func (s *Search) surround(task, round int, lateness, lead time.Duration, silent string) (*traffic, []message) {
	t := &traffic{Search: s, silent: silent}
	planned := &s.plan.Tasks[task]
	r := &planned.Rounds[round]
	start := planned.Offset + protospec.LastSend(planned, round)
	end := planned.Offset + r.Receive.To
	t.addTasks(start-(end-start), end, func(i, j int, at time.Duration) bool {
		return i == task && j == round && at == start
	})
	sent := t.addRound(task, round, start+lateness)
	lastRelease := start + lateness
	for _, m := range sent {
		for _, f := range m {
			lastRelease = max(lastRelease, f.at)
		}
	}
	for i := range s.plan.Topology.Flows {
		t.addFlow(i, lastRelease-lead, end)
	}
	return t, sent
}

// addBurst has a sensor send a full bucket on each plane, so that the last frame is stamped just in time.
func (t *traffic) addBurst(task *plan.Task, round int, sensor string) (burst []*frame) {
	for _, i := range t.channelsByTask[task.Name] {
		if c := &t.plan.Channels[i]; c.Source != sensor || c.Kind != plan.Agreement {
			continue
		}
		route := t.route(i)
		if route.Entry == nil || route.Entry.Police == nil {
			continue
		}
		police := route.Entry.Police
		uplink := t.model.Port(route.Hops[0].Cable.From, route.Hops[0].Cable.To)
		frames := min(police.Burst, maxBurst)
		if gate := route.Entry.Gate; gate != nil {
			frames = min(frames, gate.Frames)
		}
		length := picoseconds(frames) * wireTime(police.MaxFrame, uplink.Rate)
		start := task.Offset + task.Rounds[round].Accept.To - length.duration() - uplink.Propagation - 1
		for range frames {
			burst = append(burst, t.release([]int{i}, start, police.MaxFrame)...)
		}
	}
	return burst
}

func (s *Search) worstMiss(task *plan.Task, round int, sent []message) (worst *MissedWindow) {
	r := &task.Rounds[round]
	skew := s.plan.Topology.Network.ClockSkew
	note := func(miss MissedWindow) {
		if miss.By > 0 && (worst == nil || miss.By > worst.By) {
			worst = &miss
		}
	}
	for _, m := range sent {
		for _, f := range m {
			c := &s.plan.Channels[f.channel]
			for _, to := range c.Destinations {
				at, arrived := m.firstArrival(to)
				if to != c.Source { // a node's clock does not differ from itself
					at += skew
				}
				if arrived {
					note(MissedWindow{From: c.Source, To: to, By: at - task.Offset - r.Receive.To})
				}
			}
		}
		if first, admitted := m.firstEntry(); admitted && r.Accept != nil {
			source := s.plan.Channels[m[0].channel].Source
			note(MissedWindow{From: source, By: first + skew - task.Offset - r.Accept.To, Unstamped: true})
		}
	}
	return worst
}

func (m message) firstEntry() (first time.Duration, ok bool) {
	for _, f := range m {
		if f.admitted && (!ok || f.entered < first) {
			first, ok = f.entered, true
		}
	}
	return first, ok
}

// worstBurstMiss looks at each frame apart, because a faulty sensor may send another value on each plane.
func (s *Search) worstBurstMiss(task *plan.Task, round int, burst []*frame) (worst *MissedWindow) {
	r := &task.Rounds[round]
	skew := s.plan.Topology.Network.ClockSkew
	for _, f := range burst {
		if !f.admitted || !r.Accept.Holds(f.entered-task.Offset) {
			continue
		}
		c := &s.plan.Channels[f.channel]
		for _, to := range c.Destinations {
			at, arrived := f.arrived[to]
			by := at + skew - task.Offset - r.Receive.To
			if arrived && to != c.Source && by > 0 && (worst == nil || by > worst.By) {
				worst = &MissedWindow{From: c.Source, To: to, By: by, Burst: true}
			}
		}
	}
	return worst
}
