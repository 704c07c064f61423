package wire

import (
	"slices"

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
// if they have one queue.
func PrioritiesByVL(p *plan.Plan) map[uint16]int {
	if !NeedsPriorityQueues(p.Topology) {
		return nil
	}
	levels := map[uint16]int{}
	model, idsOf := NewModel(p.Topology), ChannelIDs(p)
	for i, c := range p.Channels {
		if level := model.Priority(c.Task, c.Flow); level > 0 {
			for _, vl := range idsOf(&p.Channels[i]) {
				levels[vl] = max(levels[vl], level)
			}
		}
	}
	return levels
}

// ChannelIDs returns a function that lists the ids which a channel's frames may carry: the one that
// they are sent with, those that they are relabelled to, and with managers those of every bank.
func ChannelIDs(p *plan.Plan) func(*plan.Channel) []uint16 {
	relabelled := map[uint16][]uint16{}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.SetVL != 0 {
				relabelled[r.VL] = append(relabelled[r.VL], r.SetVL)
			}
		}
	}
	return func(c *plan.Channel) []uint16 {
		ids := []uint16{c.VL}
		for i := 1; c.Task != "" && p.Topology.Managers != nil && i < servicespec.IDBlockSize(len(c.Via)); i++ {
			ids = append(ids, c.VL+uint16(i))
		}
		for i := 0; i < len(ids); i++ {
			for _, next := range relabelled[ids[i]] {
				if !slices.Contains(ids, next) {
					ids = append(ids, next)
				}
			}
		}
		return ids
	}
}
