package planner

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// setGates gives the entry rule of each agreement channel a gate that is its task's acceptance
// window, if the timing is derived or the task decides early. The channel's rules behind cross-links
// get an age limit. Call it whenever a timeline or an offset has changed. It copies the tables, so
// that other plans can share the old ones.
func setGates(p *plan.Plan) {
	gated := gatedTasksByVL(p)
	if len(gated) == 0 {
		return
	}
	p.Switches = slices.Clone(p.Switches)
	for i := range p.Switches {
		s := &p.Switches[i]
		var isCrossLink [plan.MaxPorts + 1]bool
		for _, port := range s.Ports {
			isCrossLink[port.Port] = wire.IsCrossLink(s.Name, port.Peer)
		}
		s.Rules = slices.Clone(s.Rules)
		for j := range s.Rules {
			switch rule, task := &s.Rules[j], gated[s.Rules[j].VL]; {
			case task == nil:
			case rule.Police != nil:
				rule.Gate = gateOf(task)
			case isCrossLink[rule.In]:
				rule.MaxAge = protospec.MaxAge(task.Rounds[0], p.Topology.Network.ClockSkew)
			}
		}
	}
}

func gateOf(task *plan.Task) *plan.Gate {
	input := task.Rounds[0]
	return &plan.Gate{
		Period: task.Period, From: task.Offset + input.Accept.From, To: task.Offset + input.Accept.To,
		Frames: protospec.Frames(input),
	}
}

// gatedTasksByVL returns the task of each id that a gated channel's frames carry anywhere on their route.
func gatedTasksByVL(p *plan.Plan) map[uint16]*plan.Task {
	byName := map[string]*plan.Task{}
	for i, task := range p.Tasks {
		if task.Rounds[0].Accept != nil && (task.Early || p.Topology.Network.Timing == topology.Derived) {
			byName[task.Name] = &p.Tasks[i]
		}
	}
	if len(byName) == 0 {
		return nil
	}
	byVL := map[uint16]*plan.Task{}
	idsOf := wire.ChannelIDs(p)
	for i, c := range p.Channels {
		if task := byName[c.Task]; task != nil && c.Kind == plan.Agreement {
			for _, vl := range idsOf(&p.Channels[i]) {
				byVL[vl] = task
			}
		}
	}
	return byVL
}
