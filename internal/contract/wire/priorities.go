package wire

import (
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// NeedsPriorityQueues reports whether real ports must send by strict priority. That is so only
// if the topology asks for it: without the key queueing, real ports have one queue.
func NeedsPriorityQueues(t *topology.Topology) bool {
	return t.Network.Queueing == topology.StrictPriority && UsesPriorities(t)
}

// PrioritiesByVL returns the level of each id that real ports must queue above the lowest, or nil
// if they have one queue. It covers the ids that frames are relabelled to, and those of every
// plan that the managers may install.
func PrioritiesByVL(p *plan.Plan) map[uint16]int {
	if !NeedsPriorityQueues(p.Topology) {
		return nil
	}
	relabelled := map[uint16][]uint16{}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.SetVL != 0 {
				relabelled[r.VL] = append(relabelled[r.VL], r.SetVL)
			}
		}
	}
	levels := map[uint16]int{}
	var raise func(vl uint16, level int)
	raise = func(vl uint16, level int) {
		if level > levels[vl] {
			levels[vl] = level
			for _, next := range relabelled[vl] {
				raise(next, level)
			}
		}
	}
	model := NewModel(p.Topology)
	for _, c := range p.Channels {
		ids := 1
		if c.Task != "" && p.Topology.Managers != nil {
			ids = servicespec.IDBlockSize(len(c.Via))
		}
		for i := range ids {
			raise(c.VL+uint16(i), model.Priority(c.Task, c.Flow))
		}
	}
	return levels
}
