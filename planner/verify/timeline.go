package verify

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/dataplane/afdx"
	"github.com/xtplan/xtplan/internal/units"
	"github.com/xtplan/xtplan/internal/wire"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func (v *verifier) checkLatencies() {
	var worst time.Duration
	for _, c := range v.routes {
		if c.latency > 0 && c.latency != c.Latency {
			v.fail(Latency, "%s takes %s through the tables, but claims %s", c, units.Duration(c.latency), units.Duration(c.Latency))
		}
		if c.Kind == plan.Agreement {
			worst = max(worst, c.Latency)
		}
	}
	p := v.plan
	claimed, bound := units.Duration(p.WorstLatency), units.Duration(p.LowerBound)
	switch {
	case p.WorstLatency != worst:
		v.fail(Latency, "the worst latency is given as %s, but the slowest agreement channel has %s", claimed, units.Duration(worst))
	case p.LowerBound > worst:
		v.fail(Latency, "the lower bound of %s is above the plan's own worst latency of %s", bound, claimed)
	case p.Optimal != (p.LowerBound == worst):
		v.fail(Latency, "optimal is %t, but the worst latency is %s and its lower bound %s", p.Optimal, claimed, bound)
	}
}

// cycle checks one task's timeline against the latencies that were traced.
type cycle struct {
	*verifier
	task    *plan.Task
	spec    *topology.Task
	slowest map[traffic]time.Duration
}

func (v *verifier) checkTimelines() {
	slowest := map[traffic]time.Duration{}
	for _, c := range v.routes {
		slowest[c.traffic()] = max(slowest[c.traffic()], c.latency)
	}
	for i := range v.plan.Tasks {
		c := cycle{v, &v.plan.Tasks[i], &v.plan.Topology.Tasks[i], slowest}
		c.checkTerms()
		c.checkReplicas()
		for j := range c.task.Rounds {
			c.checkWindows(&c.task.Rounds[j])
		}
		c.checkOrder()
	}
}

func (c cycle) flaw(format string, args ...any) {
	for i, arg := range args {
		switch t := arg.(type) {
		case time.Duration:
			args[i] = units.Duration(t)
		case plan.Span:
			args[i] = "from " + units.Duration(t.From) + " to " + units.Duration(t.To)
		}
	}
	c.fail(Timeline, "task %q %s", c.task.Name, fmt.Sprintf(format, args...))
}

func (c cycle) checkTerms() {
	t, spec := c.task, c.spec
	if t.Protocol != spec.Protocol && spec.Protocol != topology.Auto {
		c.flaw("runs %s, but its topology says %s", t.Protocol, spec.Protocol)
	}
	if t.Period != spec.Period || t.Deadline != spec.Deadline {
		c.flaw("has a period of %s and a deadline of %s, but its topology says %s and %s", t.Period, t.Deadline, spec.Period, spec.Deadline)
	}
	input, output := &t.Rounds[0], t.Round(plan.Output)
	if want := sensorKind(t.Protocol); input.Kind != want {
		c.flaw("hears its sensors over %s channels, but %s takes %s", input.Kind, t.Protocol, want)
	}
	if input.Bytes < spec.SensorBytes || output.Bytes < spec.OutputBytes {
		c.flaw("has rounds for %d bytes of input and %d of output, but its topology says %d and %d",
			input.Bytes, output.Bytes, spec.SensorBytes, spec.OutputBytes)
	}
}

func (c cycle) checkReplicas() {
	t, f := c.task, c.plan.Topology.Tolerate.Nodes
	for _, name := range t.Replicas {
		if !slices.Contains(c.spec.Replicas, name) && !slices.Contains(c.spec.Spares, name) {
			c.flaw("runs on %s, which is neither a replica nor a spare of it", name)
		}
	}
	if need := t.Protocol.Replicas(f); len(t.Replicas) < need {
		c.flaw("runs on %s, but f=%d takes %d replicas", inWords(t.Replicas), f, need)
	}
	if t.Protocol == topology.NoRep {
		f = 0 // it tolerates no faulty replica
	}
	if t.Quorum != f+1 {
		c.flaw("has a quorum of %d, but f=%d takes %d", t.Quorum, f, f+1)
	}
}

// checkWindows follows CrossTalk, section 4.4. The sender's clock and the entry
// switch's differ by one skew; that switch's and the receiver's by another.
// Without stamps, the receiver's clock is held against the sender's.
func (c cycle) checkWindows(r *plan.Round) {
	network := &c.plan.Topology.Network
	spacing := max(network.FragmentGap, afdx.WireTime(afdx.MaxFrame, network.Rate))
	if need := network.SendDelay + time.Duration(wire.Fragments(r.Bytes)-1)*spacing; r.Send.To-r.Send.From < need {
		c.flaw("allows %s for sending in round %q, but the last frame may take %s to enter its switch", r.Send.To-r.Send.From, r.Name, need)
	}
	skew, entered := network.ClockSkew, r.Send
	if r.Accept != nil {
		if need := widen(r.Send, skew, 0); !covers(*r.Accept, need) {
			c.flaw("accepts stamps %s in round %q, but a correct sender's may lie %s", *r.Accept, r.Name, need)
		}
		entered = *r.Accept
	} else if r.Kind == plan.Agreement {
		c.flaw("has no window for stamps in round %q, so a late sensor could split the replicas", r.Name)
	}
	if need := widen(entered, skew, c.slowest[traffic{c.task.Name, r.Kind}]); !covers(r.Receive, need) {
		c.flaw("receives %s in round %q, but frames that count may arrive %s", r.Receive, r.Name, need)
	}
	if r.Receive.To-r.Receive.From > c.task.Period {
		c.flaw("receives %s in round %q, so that one cycle's window runs into the next", r.Receive, r.Name)
	}
}

func widen(s plan.Span, skew, latency time.Duration) plan.Span {
	return plan.Span{From: s.From - skew, To: s.To + skew + latency}
}

func covers(outer, inner plan.Span) bool { return outer.Holds(inner.From) && outer.Holds(inner.To) }

func (c cycle) checkOrder() {
	t := c.task
	input, output := &t.Rounds[0], t.Round(plan.Output)
	if input.Send.From != 0 {
		c.flaw("has its sensors send at %s, but its times count from that send", input.Send.From)
	}
	if t.Execute.From < input.Receive.To {
		c.flaw("executes from %s, but its input is open until %s", t.Execute.From, input.Receive.To)
	}
	if have := t.Execute.To - t.Execute.From; have < c.spec.WCET {
		c.flaw("has %s to execute, but its wcet is %s", have, c.spec.WCET)
	}
	if output.Send.From < t.Execute.To {
		c.flaw("sends its output at %s, but executes until %s", output.Send.From, t.Execute.To)
	}
	if t.Bound < output.Receive.To {
		c.flaw("promises a bound of %s, but its output may arrive until %s", t.Bound, output.Receive.To)
	}
	if t.Bound > t.Deadline {
		c.fail(Deadline, "task %q has a bound of %s, which misses its deadline of %s by %s",
			t.Name, units.Duration(t.Bound), units.Duration(t.Deadline), units.Duration(t.Bound-t.Deadline))
	}
}
