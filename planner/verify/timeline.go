package verify

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func (v *verifier) checkLatencies() {
	var worst time.Duration
	for _, c := range v.routes {
		if c.latency > 0 && c.latency != c.Latency {
			v.fail(Latency, "%s takes %s through the tables, but claims %s",
				c, units.Duration(c.latency), units.Duration(c.Latency))
		}
		if c.Kind == plan.Agreement {
			worst = max(worst, c.Latency)
		}
	}
	p := v.plan
	claimed := units.Duration(p.WorstLatency)
	bound := units.Duration(p.LowerBound)
	switch {
	case p.WorstLatency != worst:
		v.fail(Latency, "the worst latency is given as %s, but the slowest agreement channel has %s",
			claimed, units.Duration(worst))
	case p.LowerBound > worst:
		v.fail(Latency, "the lower bound of %s is above the plan's own worst latency of %s", bound, claimed)
	case p.Optimal != (p.LowerBound == worst):
		v.fail(Latency, "optimal is %t, but the worst latency is %s and its lower bound %s", p.Optimal, claimed, bound)
	}
}

// timelineChecker checks one task's timeline against the latencies that were traced.
type timelineChecker struct {
	*verifier
	task         *plan.Task
	spec         *topology.Task
	rounds       protospec.Task
	protocol     protocolProperties
	messageLoads map[traffic]messageLoad
}

func (v *verifier) checkTimelines() {
	topo, messageLoads := v.plan.Topology, v.messageLoads()
	for i := range v.plan.Tasks {
		task, spec := &v.plan.Tasks[i], &topo.Tasks[i]
		c := timelineChecker{v, task, spec, protospec.Of(topo, spec, task), v.protocolByTask[task.Name], messageLoads}
		c.checkProtocol()
		c.checkAgainstTopology()
		c.checkReplicas()
		c.checkRounds()
		c.checkChain()
	}
}

// failTimeline records a Timeline failure of the task, and formats durations and spans for it.
func (c timelineChecker) failTimeline(format string, args ...any) {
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

func (c timelineChecker) checkProtocol() {
	t, spec := c.task, c.spec
	switch {
	case spec.Protocol != topology.Auto:
		if t.Protocol != spec.Protocol {
			c.failTimeline("runs %s, but its topology says %s", t.Protocol, spec.Protocol)
		}
	case !c.protocol.allowedForAuto(c.rounds.F):
		c.failTimeline("runs %s, but auto requires a protocol that tolerates the faults", t.Protocol)
	}
	if !c.protocol.hasIGOROptions {
		return
	}
	if want := spec.IGOR.Broadcast; want != "" && t.Broadcast != want {
		c.failTimeline("broadcasts by %s, but its topology says %s", t.Broadcast, want)
	}
	if want := spec.IGOR.Filtering; want != nil && t.Filtering != *want {
		c.failTimeline("has filtering set to %t, but its topology says %t", t.Filtering, *want)
	}
}

func (c timelineChecker) checkAgainstTopology() {
	t, spec := c.task, c.spec
	if t.Period != spec.Period || t.Deadline != spec.Deadline {
		c.failTimeline("has a period of %s and a deadline of %s, but its topology says %s and %s",
			t.Period, t.Deadline, spec.Period, spec.Deadline)
	}
	input, output := &t.Rounds[0], t.Round(plan.Output)
	if want := c.protocol.sensorKind; input.Kind != want {
		c.failTimeline("receives from its sensors over %s channels, but %s needs %s", input.Kind, t.Protocol, want)
	}
	in := c.rounds.SizeWithHashes(spec.SensorBytes)
	out := c.rounds.SizeWithHashes(spec.OutputBytes)
	if input.Bytes < in || output.Bytes < out {
		c.failTimeline("has rounds for %d bytes of input and %d of output, but its topology says %d and %d",
			input.Bytes, output.Bytes, in, out)
	}
}

func (c timelineChecker) checkReplicas() {
	t, f := c.task, c.plan.Topology.ToleranceOf(c.spec).Replicas
	for _, name := range t.Replicas {
		if !slices.Contains(c.spec.Replicas, name) && !slices.Contains(c.spec.Spares, name) {
			c.failTimeline("runs on %s, which is neither a replica nor a spare of it", name)
		}
	}
	if need := c.protocol.replicasPerFault*f + 1; len(t.Replicas) < need {
		c.failTimeline("runs on %s, but f=%d takes %d replicas", joinNames(t.Replicas), f, need)
	}
	want := 1
	if c.protocol.votesOnOutputs {
		want = f + 1
	}
	if t.Quorum != want {
		c.failTimeline("has a quorum of %d, but under %s f=%d takes %d", t.Quorum, t.Protocol, f, want)
	}
}
