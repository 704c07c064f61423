package timeline

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Cost is the most that one cycle takes of one replica.
type Cost struct {
	Processor time.Duration // executions and signatures, summed over the cores
	Bytes     int64         // received: every copy on every plane, as it is on the wire
}

// CostOf gives the cost of a timeline that was laid for the task.
func CostOf(topo *topology.Topology, task *topology.Task, t *plan.Task) Cost {
	l := layout{topo: topo, task: task}
	s := protospec.Of(topo, task, t)
	c := Cost{Processor: time.Duration(s.Executions()*s.Repeats)*task.WCET + l.signing(s.ClosingSignatures())}
	for _, e := range s.Agreement() {
		c.Processor += l.signing(e.Signatures)
	}
	rounds := t.Rounds
	if t.Rejoin && !s.Eager() {
		rounds = rounds[:len(rounds)-1] // it is no part of the protocol, and costs all of them the same
	}
	for _, r := range rounds {
		if r.Kind != plan.Output {
			_, arriving := l.crowd(s, r.Kind)
			if r.Kind == plan.Agreement && topo.Network.DropDuplicates {
				arriving = min(arriving, time.Duration(s.Sensors*topo.Network.Planes))
			}
			c.Bytes += int64(topo.Network.Planes) * int64(arriving) * int64(protospec.CableBytes(r))
		}
	}
	return c
}
