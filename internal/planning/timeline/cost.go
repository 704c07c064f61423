package timeline

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Cost is the worst-case cost of one cycle for one replica.
type Cost struct {
	Processor time.Duration // time for executions and signatures, summed over the cores
	Bytes     int64         // bytes received on the wire, counting every copy on every plane
}

// CostOf returns the cost of the timeline t, which Build made for the task.
func CostOf(topo *topology.Topology, task *topology.Task, t *plan.Task) Cost {
	l := layout{topo: topo, task: task}
	s := protospec.Of(topo, task, t)
	c := Cost{Processor: time.Duration(s.Executions()*s.Repeats)*task.WCET + l.signatureTime(s.ClosingSignatures())}
	for _, e := range s.Agreement() {
		c.Processor += l.signatureTime(e.Signatures)
	}
	rounds := t.Rounds
	if t.Rejoin && !s.Eager() {
		// The rejoin round is not part of the protocol, and costs the same under all protocols.
		rounds = rounds[:len(rounds)-1]
	}
	for _, r := range rounds {
		if r.Kind != plan.Output {
			_, arriving := l.framesPerFragment(s, r.Kind)
			if r.Kind == plan.Agreement && topo.Network.DropDuplicates {
				arriving = min(arriving, time.Duration(s.Sensors*topo.Network.Planes))
			}
			frames := int64(topo.Network.Planes) * int64(arriving)
			if r.Kind != plan.Peer {
				frames -= int64(missingCables(topo, task.Sensors)) * int64(arriving) / int64(s.Sensors)
			}
			c.Bytes += frames * int64(protospec.CableBytes(r))
		}
	}
	return c
}

// missingCables counts the cables that the given nodes lack to be on every plane.
func missingCables(topo *topology.Topology, names []string) (missing int) {
	for i := range topo.Nodes {
		if node := &topo.Nodes[i]; slices.Contains(names, node.Name) {
			missing += topo.Network.Planes - len(topo.Network.PlanesOfNode(node).Names())
		}
	}
	return missing
}
