package plan

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/planner/topology"
)

func (c *checker) checkTasks(p *Plan) {
	want := p.Topology.Tasks
	if len(p.Tasks) != len(want) {
		c.fail(jsonPath{"tasks"}, "the plan and its topology have %d and %d tasks; route the topology again",
			len(p.Tasks), len(want))
		return
	}
	for i := range p.Tasks {
		at, t := jsonPath{"tasks", i}, &p.Tasks[i]
		if t.Name != want[i].Name {
			c.fail(at.to("name"), "task %.128q is listed where the topology has %q; "+
				"keep the topology's names and order",
				t.Name, want[i].Name)
		}
		c.checkName(at, "protocol", &c.protocols, string(t.Protocol))
		choosesBroadcast := protocols.Of(t.Protocol).Broadcast == protocols.ChosenPerTask
		if choosesBroadcast && t.Broadcast != topology.OM && t.Broadcast != topology.SM {
			c.fail(at.to("broadcast"), `task %q runs IGOR, so its "broadcast" must be om or sm`, want[i].Name)
		}
		checkRange(c, at, "parallel", t.Parallel, 1, p.Topology.Schedule.Cores)
		c.checkNameList(at.to("replicas"), &c.nodes, t.Replicas)
		if len(t.Replicas) == 0 {
			c.fail(at.to("replicas"), "task %q has no replica; list those in use", want[i].Name)
		}
		checkRange(c, at, "quorum", t.Quorum, 1, max(1, len(t.Replicas)))
		c.checkTime(at, "period_ns", t.Period, 1)
		c.checkTime(at, "offset_ns", t.Offset, 0)
		c.checkTime(at, "deadline_ns", t.Deadline, 1)
		c.checkTime(at, "bound_ns", t.Bound, 0)
		c.checkSpan(at.to("execute"), t.Execute)
		c.checkRounds(at.to("rounds"), t)
		c.checkChain(at, p, i)
	}
}

func (c *checker) checkChain(at jsonPath, p *Plan, index int) {
	t, after := &p.Tasks[index], p.Topology.Tasks[index].After
	if t.After != after {
		c.fail(at.to("after"), "task %.128q has after %.128q, and the topology has %q; route the topology again",
			t.Name, t.After, after)
		return
	}
	if after == "" {
		if len(t.Senders) > 0 || t.ChainBound != 0 {
			c.fail(at, `task %.128q follows no other, so it has neither "senders" nor "chain_bound_ns"`, t.Name)
		}
		return
	}
	c.checkTime(at, "chain_bound_ns", t.ChainBound, t.Bound)
	before := slices.IndexFunc(p.Topology.Tasks, func(other topology.Task) bool { return other.Name == after })
	if before < 0 || !slices.Equal(t.Senders, p.Tasks[before].Replicas) {
		c.fail(at.to("senders"), "the senders of task %.128q must be the replicas of %q, in their order", t.Name, after)
	}
}

func (c *checker) checkRounds(at jsonPath, t *Task) {
	switch {
	case len(t.Rounds) == 0 || !slices.Contains([]Kind{Agreement, Input}, t.Rounds[0].Kind):
		c.fail(at, "the first round of task %q must be the sensors', of kind %s or %s", t.Name, Agreement, Input)
	case t.Round(Output) == nil:
		c.fail(at, "task %q has no round of kind %s; route the topology again", t.Name, Output)
	case len(t.Rounds) > maxRounds:
		c.fail(at, "task %q has %d rounds; the limit is %d", t.Name, len(t.Rounds), maxRounds)
	}
	for i, r := range t.Rounds {
		at := at.to(i)
		c.checkName(at, "kind", &c.kinds, string(r.Kind))
		if isServiceKind(r.Kind) {
			c.fail(at.to("kind"), "a round cannot be of kind %s, which is for services", r.Kind)
		} else if r.Kind == Flow {
			c.fail(at.to("kind"), "a round cannot be of kind %s, which is for other equipment", Flow)
		}
		checkRange(c, at, "bytes", r.Bytes, 1, maxRoundBytes)
		checkRange(c, at, "copies", r.Copies, 0, maxCopies)
		c.checkSpan(at.to("send"), r.Send)
		c.checkSpan(at.to("receive"), r.Receive)
		if r.Accept != nil {
			c.checkSpan(at.to("accept"), *r.Accept)
		}
	}
}

func (c *checker) checkGate(at jsonPath, r *Rule) {
	g := r.Gate
	c.checkTime(at, "period_ns", g.Period, 1)
	c.checkSpan(at, Span{g.From, g.To})
	checkRange(c, at, "frames", g.Frames, 1, maxBurst)
	if g.Period > 0 && g.To >= g.From && g.To-g.From >= g.Period {
		c.fail(at, "this gate never closes; make to_ns less than a period after from_ns")
	}
	if !r.Stamp || r.Police == nil {
		c.fail(at, "only a rule that stamps and polices can have a gate")
	}
}

func (c *checker) checkSpan(at jsonPath, s Span) {
	c.checkTime(at, "from_ns", s.From, -maxTime)
	c.checkTime(at, "to_ns", s.To, -maxTime)
	if s.To < s.From {
		c.fail(at, "this span ends before it starts; make to_ns at least from_ns")
	}
}

func (c *checker) checkChannel(at jsonPath, ch *Channel) {
	checkRange(c, at, "vl", ch.VL, 1, math.MaxUint16)
	c.checkName(at, "kind", &c.kinds, string(ch.Kind))
	switch {
	case isServiceKind(ch.Kind) || ch.Pipe != "":
		c.checkName(at, "pipe", &c.pipes, ch.Pipe)
		if !isServiceKind(ch.Kind) || ch.Task+ch.Flow != "" {
			c.fail(at, `a channel that names a "pipe" is of kind %s, %s or %s, and names no task or flow`,
				Ordered, Direct, Relayed)
		}
	case ch.Kind == Flow && ch.Flow != "" && ch.Task == "":
		c.checkName(at, "flow", &c.flows, ch.Flow)
	case ch.Kind != Flow && ch.Task != "" && ch.Flow == "":
		c.checkName(at, "task", &c.tasks, ch.Task)
	default:
		c.fail(at, `a channel of kind %s names its "flow", and any other its "task"; give just that one`, Flow)
	}
	c.checkName(at, "source", &c.endpoints, ch.Source)
	c.checkName(at, "plane", &c.planes, ch.Plane)
	if c.nodes.has[ch.Source] && c.planes.has[ch.Plane] && c.layout.SwitchOn(ch.Source, ch.Plane) == "" {
		c.fail(at.to("plane"), "%q has no cable to plane %s, so it cannot send there", ch.Source, ch.Plane)
	}
	c.checkNameList(at.to("via"), &c.positions, ch.Via)
	c.checkNameList(at.to("destinations"), &c.endpoints, ch.Destinations)
	c.checkTime(at, "latency_ns", ch.Latency, 0)
}

func (c *checker) checkSwitch(at jsonPath, s *Switch) {
	c.checkName(at, "name", &c.switches, s.Name)
	port, rule := at.to("ports", 0), at.to("rules", 0)
	for i, p := range s.Ports {
		port[len(port)-1] = i
		checkRange(c, port, "port", p.Port, 1, MaxPorts)
		c.checkName(port, "peer", &c.peers, p.Peer)
	}
	for i, r := range s.Rules {
		rule[len(rule)-1] = i
		checkRange(c, rule, "in", r.In, 1, MaxPorts)
		checkRange(c, rule, "vl", r.VL, 1, math.MaxUint16)
		checkRange(c, rule, "once", r.Once, 0, MaxOnce)
		for _, out := range r.Out {
			checkRange(c, rule, "out", out, 1, MaxPorts)
		}
		if r.Gate != nil {
			c.checkGate(rule.to("gate"), &r)
		}
		if r.MaxAge != 0 {
			c.checkTime(rule, "max_age_ns", r.MaxAge, 1)
			if r.Stamp || r.Police != nil {
				c.fail(rule.to("max_age_ns"), "a rule that stamps or polices cannot limit a frame's age")
			}
		}
		if r.Police != nil {
			police := rule.to("police")
			c.checkTime(police, "interval_ns", r.Police.Interval, 1)
			checkRange(c, police, "burst", r.Police.Burst, 1, maxBurst)
			checkRange(c, police, "max_frame", r.Police.MaxFrame, minFrame, maxFrame)
			if r.Police.Interval > 0 && int64(r.Police.Burst) > int64(maxTime/r.Police.Interval) {
				c.fail(police, "this bucket takes over %d hours to fill; lower burst or interval_ns",
					int(maxTime.Hours()))
			}
		}
	}
}
