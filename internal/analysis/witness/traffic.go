package witness

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// maxFrames bounds the frames of one case. A longer list could not be replayed anyway.
const maxFrames = maxSteps / 4

// traffic collects the frames of one case. Frames released at one time join their queue in this order.
type traffic struct {
	*Search
	frames []*frame
	silent string // a node whose tasks and flows send nothing
}

// leads lists by how much the flows are tried ahead of the frame that is to be late. A short frame
// reaches a switch before the long ones that were released with it, unless they start earlier.
func (s *Search) leads() []time.Duration {
	if len(s.plan.Topology.Flows) == 0 {
		return []time.Duration{1}
	}
	longest := wireTime(afdx.MaxFrame+afdx.Checksum, s.plan.Topology.Network.Rate).duration()
	return []time.Duration{1, longest, 3 * longest}
}

// message is the same frame on each plane. It is late only if all of them are.
type message []*frame

// firstArrival returns when the first copy of any of the frames reached a node.
func (m message) firstArrival(to string) (first time.Duration, ok bool) {
	for _, f := range m {
		if at, arrived := f.arrived[to]; arrived && (!ok || at < first) {
			first, ok = at, true
		}
	}
	return first, ok
}

func (t *traffic) full() bool { return len(t.frames) > maxFrames }

func (t *traffic) replay() bool { return !t.full() && t.Search.replay(t.frames) }

func (t *traffic) release(channels []int, at time.Duration, bytes int) (m message) {
	for _, channel := range channels {
		m = append(m, &frame{channel: channel, at: at, bytes: bytes})
	}
	t.frames = append(t.frames, m...)
	return m
}

// addFlow releases a flow's longest frames as densely as its BAG and jitter allow, from start to end.
func (t *traffic) addFlow(index int, start, end time.Duration) (messages []message) {
	flow := &t.plan.Topology.Flows[index]
	for due := start - flow.Jitter; due <= end && flow.From != t.silent && !t.full(); due += flow.BAG {
		messages = append(messages, t.release(t.channelsByFlow[flow.Name], max(start, due), flow.MaxFrame))
	}
	return messages
}

// isCertain reports whether correct nodes send a round's longest message in every cycle. The
// other rounds are left out of all cases: signed ones, and states that go only to a restarted replica.
func (s *Search) isCertain(task, round int) bool {
	t := &s.plan.Tasks[task]
	spec := protospec.Of(s.plan.Topology, &s.plan.Topology.Tasks[task], t)
	switch {
	case t.Rounds[round].Kind != plan.Peer:
		return true
	case round == len(t.Rounds)-1:
		return spec.Eager()
	}
	return !spec.Signed(round - 1)
}

// addRound releases one cycle's messages of a round, the first frames at start. It returns a
// message for each fragment and sender, with the frames of all its channels and copies.
func (t *traffic) addRound(task, round int, start time.Duration) (messages []message) {
	r := &t.plan.Tasks[task].Rounds[round]
	var senders []string
	channels := map[string][]int{}
	for _, i := range t.channelsByTask[t.plan.Tasks[task].Name] {
		if c := &t.plan.Channels[i]; c.Kind == r.Kind && c.Source != t.silent {
			if channels[c.Source] == nil {
				senders = append(senders, c.Source)
			}
			channels[c.Source] = append(channels[c.Source], i)
		}
	}
	fragments := fragment.Fragments(r.Bytes)
	for _, sender := range senders {
		sent := make([]message, fragments)
		for i := 0; i < protospec.Frames(*r) && !t.full(); i++ {
			at := start + time.Duration(i)*t.plan.Topology.Network.FragmentGap
			bytes := fragment.FrameSize(r.Bytes, i%fragments) + afdx.Checksum
			sent[i%fragments] = append(sent[i%fragments], t.release(channels[sender], at, bytes)...)
		}
		messages = append(messages, sent...)
	}
	return messages
}

// addTasks releases, on time, every round that starts between start and end. It leaves out
// the one for which skip is true, given the round and the time of its send.
func (t *traffic) addTasks(start, end time.Duration, skip func(task, round int, at time.Duration) bool) {
	for i, task := range t.plan.Tasks {
		for j := range task.Rounds {
			if !t.isCertain(i, j) {
				continue
			}
			at := task.Offset + protospec.LastSend(&task, j)
			at -= (at - start) / task.Period * task.Period
			for ; at <= end && !t.full(); at += task.Period {
				if at >= start && (skip == nil || !skip(i, j, at)) {
					t.addRound(i, j, at)
				}
			}
		}
	}
}
