package netcalc_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// This file drives the simulation with what a proof allows: tasks at their offsets, late hosts,
// skewed clocks and faulty senders. A scenario aims all of them at one cycle of one round.

// The kinds of bound that a scenario measures.
const (
	sendBound          = "send"
	transitBound       = "transit"
	faultyTransitBound = "a faulty sensor's transit"
	flowBound          = "flow"
	hopBound           = "hop"
	backlogBound       = "backlog"
	framesBound        = "backlog in frames"
)

var boundKinds = []string{sendBound, transitBound, faultyTransitBound, flowBound, hopBound, backlogBound, framesBound}

// reach is the largest share of a bound that was reached, and where.
type reach struct {
	share float64
	where string
}

// reaches holds the largest reach for each kind of bound.
type reaches map[string]reach

func (r reaches) note(kind string, got, bound int64, where ...any) {
	if share := float64(got) / float64(bound); share > r[kind].share {
		r[kind] = reach{share, fmt.Sprintf("%s of %v: %d against a bound of %d", kind, where, got, bound)}
	}
}

// exceeded describes a bound that did not hold, or returns "".
func (r reaches) exceeded() string {
	for _, kind := range boundKinds {
		if r[kind].share > 1 {
			return r[kind].where
		}
	}
	return ""
}

// margin is how long before and after its target a scenario has traffic.
const margin = 6 * time.Millisecond

type scenario struct {
	*queues
	plan    *plan.Plan
	bounds  *netcalc.Result
	reached reaches
	faulty  map[string]bool
	leads   map[string]time.Duration // of each device's clock over the slowest

	// The target is a round of the task, in the cycle that starts at cycleStart.
	task       *plan.Task
	round      *plan.Round
	cycleStart time.Duration
	// target is when the round's last frames are released, and spread how far from it other traffic starts.
	target, spread time.Duration
}

// attack runs one scenario, and adds what it reaches of the bounds to reached.
func attack(p *plan.Plan, opts netcalc.Options, bounds *netcalc.Result, rng *rand.Rand, reached reaches) (frames int) {
	s := &scenario{
		queues: newQueues(p, opts, rng.IntN(2) == 0, rng), plan: p, bounds: bounds, reached: reached,
		faulty: faultyNodes(p, rng), leads: map[string]time.Duration{},
	}
	s.task = &p.Tasks[s.IntN(len(p.Tasks))]
	s.round = &s.task.Rounds[s.IntN(2)*s.IntN(len(s.task.Rounds))]
	s.cycleStart = s.task.Offset + time.Duration(10+s.IntN(12))*s.task.Period
	s.target = s.cycleStart + oneOf(rng, s.round.Send.From, s.round.Send.To, s.round.Send.To)
	s.spread = oneOf(rng, 0, 30*time.Microsecond, 200*time.Microsecond, time.Millisecond)
	for _, i := range s.Perm(len(p.Topology.Nodes)) {
		s.startNode(p.Topology.Nodes[i].Name)
	}
	s.run()
	for _, h := range bounds.Hops {
		if port := s.ports[[2]string{h.From, h.To}]; strings.Contains(h.From, "@") {
			reached.note(hopBound, int64(port.longest), int64(h.Bound), h.From, h.To)
			reached.note(backlogBound, port.mostHeld, h.Backlog, h.From, h.To)
			reached.note(framesBound, port.mostFrames, h.BacklogFrames, h.From, h.To)
		}
	}
	return s.frames
}

// faultyNodes draws a set with at most f nodes in each role, to which no node can be added.
func faultyNodes(p *plan.Plan, rng *rand.Rand) map[string]bool {
	var roles [][]string
	for i, task := range p.Tasks {
		roles = append(roles, p.Topology.Tasks[i].Sensors, p.Topology.Tasks[i].Actuators)
		if !slices.Contains([]topology.Protocol{"t-cons", "s-gbb", "norep"}, task.Protocol) {
			roles = append(roles, task.Replicas)
		}
	}
	var others []string
	for _, flow := range p.Topology.Flows {
		if !slices.Contains(slices.Concat(roles...), flow.From) && !slices.Contains(others, flow.From) {
			others = append(others, flow.From)
		}
	}
	roles = append(roles, others)

	faulty := map[string]bool{}
	taken := make([]int, len(roles))
	for _, i := range rng.Perm(len(p.Topology.Nodes)) {
		node := p.Topology.Nodes[i].Name
		fits := slices.Contains(slices.Concat(roles...), node)
		for j, role := range roles {
			fits = fits && (!slices.Contains(role, node) || taken[j] < p.Topology.Tolerate.Nodes)
		}
		faulty[node] = fits
		for j, role := range roles {
			if fits && slices.Contains(role, node) {
				taken[j]++
			}
		}
	}
	return faulty
}

// lead returns how far a device's clock is ahead.
func (s *scenario) lead(device string) time.Duration {
	if _, known := s.leads[device]; !known {
		s.leads[device] = s.upTo(s.plan.Topology.Network.ClockSkew)
	}
	return s.leads[device]
}

func (s *scenario) nearTarget() time.Duration {
	return s.target - s.upTo(s.spread) + s.upTo(s.spread/4)
}

func (s *scenario) startNode(node string) {
	var channels []*plan.Channel
	for _, i := range s.Perm(len(s.plan.Channels)) {
		if c := &s.plan.Channels[i]; c.Source == node {
			channels = append(channels, c)
		}
	}
	if s.faulty[node] {
		for plane := range s.plan.Topology.Network.Planes {
			s.emptyBuckets(keep(channels, func(c *plan.Channel) bool { return c.Plane == topology.PlaneName(plane) }))
		}
		return
	}
	for _, flow := range s.plan.Topology.Flows {
		if flow.From == node {
			s.sendFlow(flow, keep(channels, func(c *plan.Channel) bool { return c.Flow == flow.Name }))
		}
	}
	for _, i := range s.Perm(len(s.plan.Tasks)) {
		task := &s.plan.Tasks[i]
		for j, round := range task.Rounds {
			own := keep(channels, func(c *plan.Channel) bool { return c.Task == task.Name && c.Kind == round.Kind })
			for start := task.Offset; len(own) > 0 && start+round.Send.From < s.target+margin; start += task.Period {
				if start+round.Receive.To > s.target-margin {
					s.sendMessage(task, j, start, own)
				}
			}
		}
	}
}

func keep[T any](all []T, wanted func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(all), func(item T) bool { return !wanted(item) })
}

// sendFlow spends the flow's jitter on one burst near the target.
func (s *scenario) sendFlow(flow topology.Flow, channels []*plan.Channel) {
	burst := s.nearTarget()
	rows := keep(s.bounds.Flows, func(row netcalc.Flow) bool { return row.Name == flow.Name })
	for _, c := range channels {
		f := frame{vl: c.VL, priority: s.priorityOf(s.plan, c)}
		f.onEntry = func(admitted bool) {
			if !admitted && !rows[0].MayDrop {
				s.reached[flowBound] = reach{2, fmt.Sprintf("the policer drops a frame of %s", flow.Name)}
			}
		}
		f.onArrival = func(f frame, to string) {
			row := rows[slices.IndexFunc(rows, func(row netcalc.Flow) bool { return row.To == to })]
			s.reached.note(flowBound, int64(s.now-f.released), int64(row.Bound), flow.Name, to)
		}
		first := burst - flow.Jitter
		for due := first - margin/2/flow.BAG*flow.BAG; due < s.target+margin; due += flow.BAG {
			at := due
			if due >= first {
				at = max(due, burst)
			}
			s.release(s.uplink(s.plan, c), f, at, flow.MaxFrame)
		}
	}
}

func (s *scenario) boundOf(task string, round int) netcalc.Round {
	return s.bounds.Rounds[slices.IndexFunc(s.bounds.Rounds, func(r netcalc.Round) bool {
		return r.Task == task && r.Index == round
	})]
}

// sendMessage has a host as late as the bound on its queue leaves room for. The host either
// keeps its pace from then on, or at once sends all the frames that have become due.
func (s *scenario) sendMessage(task *plan.Task, index int, cycleStart time.Duration, channels []*plan.Channel) {
	round := &task.Rounds[index]
	bound := s.boundOf(task.Name, index)
	scheduled := cycleStart + round.Send.From - s.lead(channels[0].Source)
	var late time.Duration
	if bound.Send <= bound.SendAllowed {
		room := round.Send.To - round.Send.From - bound.Send
		late = oneOf(s.Rand, s.upTo(room), min(room, max(0, s.nearTarget()-scheduled)))
	}
	fragments := fragment.Fragments(round.Bytes)
	frames := fragments * max(1, round.Copies)
	gap := s.plan.Topology.Network.FragmentGap
	stallsAt := s.IntN(2) * s.IntN(frames)
	catchesUp := s.IntN(2) == 0
	for i := range frames {
		at := scheduled + time.Duration(i)*gap
		switch {
		case i < stallsAt:
		case catchesUp:
			at = max(at, scheduled+time.Duration(stallsAt)*gap+late)
		default:
			at += late
		}
		for _, c := range channels {
			f := frame{vl: c.VL, priority: s.priorityOf(s.plan, c), fragment: i % fragments}
			f.onEntry = func(bool) {
				s.reached.note(sendBound, int64(s.now-scheduled-late), int64(bound.Send), task.Name,
					round.Name, c.Source)
			}
			f.onArrival = func(f frame, to string) {
				s.reached.note(transitBound, int64(s.now-f.entered), int64(bound.Transit), task.Name, round.Name, to)
			}
			s.release(s.uplink(s.plan, c), f, at, fragment.FrameSize(round.Bytes, f.fragment)+4)
		}
	}
}

// emptyBuckets has a faulty node send the whole bucket of each of its channels on one plane, and
// then each new token. The burst starts or ends near the target, or ends as accept closes.
func (s *scenario) emptyBuckets(channels []*plan.Channel) {
	if len(channels) == 0 {
		return
	}
	uplink := s.uplink(s.plan, channels[0])
	var length time.Duration
	for _, c := range channels {
		police := uplink.rules[c.VL].Police
		length += time.Duration(police.Burst*(police.MaxFrame+20)) * uplink.perByte
	}
	start := s.nearTarget() - s.upTo(length)
	aimed := slices.IndexFunc(channels, func(c *plan.Channel) bool {
		return c.Task == s.task.Name && c.Kind == plan.Agreement
	})
	if aimed >= 0 && s.round.Accept != nil && s.IntN(4) > 0 {
		last := len(channels) - 1
		channels[aimed], channels[last] = channels[last], channels[aimed]
		start = s.cycleStart + s.round.Accept.To - s.lead(uplink.to) - length
	}
	end := start + length
	for _, c := range channels {
		police := uplink.rules[c.VL].Police
		f := frame{vl: c.VL, priority: s.priorityOf(s.plan, c), faulty: true}
		f.onArrival = func(f frame, to string) { s.noteIfAccepted(c, f, uplink.to, to) }
		for range police.Burst {
			s.release(uplink, f, start, police.MaxFrame)
			start += time.Duration(police.MaxFrame+20) * uplink.perByte
		}
		for at := end + police.Interval; at < s.target+margin; at += police.Interval {
			s.release(uplink, f, at, police.MaxFrame)
		}
	}
}

// noteIfAccepted measures a faulty sensor's frame if its stamp lies in an acceptance window.
func (s *scenario) noteIfAccepted(c *plan.Channel, f frame, entrySwitch, to string) {
	if c.Kind != plan.Agreement {
		return
	}
	task := &s.plan.Tasks[slices.IndexFunc(s.plan.Tasks, func(t plan.Task) bool { return t.Name == c.Task })]
	accept := task.Rounds[0].Accept
	if (f.entered+s.lead(entrySwitch)-task.Offset-accept.From)%task.Period <= accept.To-accept.From {
		s.reached.note(faultyTransitBound, int64(s.now-f.entered), int64(s.boundOf(c.Task, 0).Transit), c.Task, to)
	}
}
