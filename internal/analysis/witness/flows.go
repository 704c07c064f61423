package witness

import (
	"time"
)

// LateFlow is a case in which a flow's frame passes its deadline on every plane.
type LateFlow struct {
	To    string
	Delay time.Duration
	Alone bool // no other traffic is needed, so every frame of that size is late
}

// singledOut is how many flows get a case of their own, in which they are released last.
const singledOut = 8

// LateFlows tries to make the given flows late, which are indexes into the topology's, the most
// promising first. It tries each alone, and then all flows released together among the tasks' traffic.
func (s *Search) LateFlows(flows []int) map[int]LateFlow {
	late := map[int]LateFlow{}
	var remaining []int
	var horizon time.Duration
	for _, i := range flows {
		t := traffic{Search: s}
		flow := &s.plan.Topology.Flows[i]
		if sent := t.release(s.channelsByFlow[flow.Name], 0, flow.MaxFrame); t.replay() {
			s.noteLate(late, i, []message{sent}, true)
		}
		if _, found := late[i]; !found {
			remaining = append(remaining, i)
			horizon = max(horizon, flow.Deadline)
		}
	}
	for _, lead := range s.leads() {
		for _, last := range remaining[:min(len(remaining), singledOut)] {
			if _, found := late[last]; found {
				continue
			}
			// A shorter case is a real one too, since a flow may fall silent at any time.
			for !s.releaseTogether(late, last, lead, horizon) && horizon > 0 {
				horizon /= 8
			}
		}
	}
	return late
}

// releaseTogether starts all flows as the first task's sensors send, with one flow behind the others.
func (s *Search) releaseTogether(late map[int]LateFlow, last int, lead, length time.Duration) bool {
	var start time.Duration
	if len(s.plan.Tasks) > 0 {
		start = s.plan.Tasks[0].Offset
	}
	t := traffic{Search: s}
	t.addTasks(start, start+length, nil)
	sent := make([][]message, len(s.plan.Topology.Flows))
	for i := range sent {
		if i != last {
			sent[i] = t.addFlow(i, start, start+length)
		}
	}
	sent[last] = t.addFlow(last, start+lead, start+lead+length)
	if !t.replay() {
		return false
	}
	for i := range sent {
		s.noteLate(late, i, sent[i], false)
	}
	return true
}

func (s *Search) noteLate(late map[int]LateFlow, index int, sent []message, alone bool) {
	flow := &s.plan.Topology.Flows[index]
	for _, m := range sent {
		for _, to := range flow.To {
			at, arrived := m.firstArrival(to)
			if !arrived || flow.Deadline == 0 || late[index].Alone && !alone {
				continue
			}
			if delay := at - m[0].at; delay > max(flow.Deadline, late[index].Delay) {
				late[index] = LateFlow{To: to, Delay: delay, Alone: alone}
			}
		}
	}
}

// FillBuffers releases all flows together among the tasks' traffic, to see whether a buffer
// overflows. [Search.Overflow] then has the answer.
func (s *Search) FillBuffers() {
	var length time.Duration
	for _, task := range s.plan.Tasks {
		length = max(length, task.Period)
	}
	if len(s.plan.Topology.Flows) > 0 {
		s.releaseTogether(map[int]LateFlow{}, 0, 1, length)
		return
	}
	t := traffic{Search: s}
	t.addTasks(0, length, nil)
	t.replay()
}
