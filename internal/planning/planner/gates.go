package planner

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// setGates gives the entry rule of each agreement channel a gate that is its task's acceptance
// window, if the timing is derived or the task decides early. Call it whenever a timeline or an
// offset has changed. It copies the tables that it changes, so that other plans can share them.
func setGates(p *plan.Plan) {
	gates := map[string]*plan.Gate{}
	for _, task := range p.Tasks {
		input := task.Rounds[0]
		if input.Accept != nil && (task.Early || p.Topology.Network.Timing == topology.Derived) {
			gates[task.Name] = &plan.Gate{
				Period: task.Period, From: task.Offset + input.Accept.From, To: task.Offset + input.Accept.To,
				Frames: protospec.Frames(input),
			}
		}
	}
	if len(gates) == 0 {
		return
	}
	type entry struct {
		source string
		vl     uint16
	}
	bySwitch := map[string]map[entry]*plan.Gate{}
	positions := servicespec.PositionByNode(p.Topology)
	for _, c := range p.Channels {
		if name := positions[c.Source] + "@" + c.Plane; c.Kind == plan.Agreement && gates[c.Task] != nil {
			if bySwitch[name] == nil {
				bySwitch[name] = map[entry]*plan.Gate{}
			}
			bySwitch[name][entry{c.Source, c.VL}] = gates[c.Task]
		}
	}
	p.Switches = slices.Clone(p.Switches)
	for i := range p.Switches {
		s := &p.Switches[i]
		if bySwitch[s.Name] == nil {
			continue
		}
		peers := map[int]string{}
		for _, port := range s.Ports {
			peers[port.Port] = port.Peer
		}
		s.Rules = slices.Clone(s.Rules)
		for j, rule := range s.Rules {
			if gate := bySwitch[s.Name][entry{peers[rule.In], rule.VL}]; gate != nil {
				s.Rules[j].Gate = new(*gate)
			}
		}
	}
}
