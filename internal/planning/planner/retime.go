package planner

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Retime returns a copy of p for hosts that are too slow for its timing. The copy has p's routes,
// and its tables except for their gates and age limits. It has the given send delay, its periods and deadlines are
// multiplied by stretch (at least 1), and its timelines and schedule are computed again. The result
// fits if [Problems] finds nothing.
func Retime(p *plan.Plan, sendDelay time.Duration, stretch int) *plan.Plan {
	return RetimeHops(p, sendDelay, 0, stretch)
}

// RetimeHops is like Retime. If p's timing is derived, it also raises each switch's latency to at least the given one.
func RetimeHops(p *plan.Plan, sendDelay, switchLatency time.Duration, stretch int) *plan.Plan {
	stretch = max(stretch, 1)
	topo := stretched(p.Topology, stretch)
	topo.Network.SendDelay = sendDelay
	derived := topo.Network.Timing == topology.Derived
	retimed := *p
	retimed.Topology = topo
	if derived && raiseLatencies(&topo.Network, switchLatency) {
		retimed.Topology = withNominalDelays(topo)
		updateLatencies(&retimed)
	}
	latencies := latenciesByTask(&retimed)
	retimed.Tasks = make([]plan.Task, len(topo.Tasks))
	for i, task := range p.Tasks {
		var widened timeline.Allowances
		if !derived {
			widened = widenedTransits(p, i, latencies[task.Name])
		}
		retimed.Tasks[i] = rebuildTimeline(retimed.Topology, p, i, latencies[task.Name], widened)
	}
	retimed.Services = serviceTimelines(&retimed)
	Schedule(retimed.Tasks, topo.Schedule, ScheduleOptions{})
	setGates(&retimed)
	if derived {
		deriveWindows(context.Background(), &retimed)
	}
	return &retimed
}

// raiseLatencies gives every switch at least that latency, and reports whether it changed any.
func raiseLatencies(net *topology.Network, least time.Duration) (raised bool) {
	raised = net.SwitchLatency < least
	net.SwitchLatency = max(net.SwitchLatency, least)
	net.Hardware = maps.Clone(net.Hardware)
	for position, facts := range net.Hardware {
		if facts.Latency != 0 && facts.Latency < least {
			facts.Latency, raised = least, true
			net.Hardware[position] = facts
		}
	}
	return raised
}

// stretched returns a copy of a topology with all periods and deadlines that many times as long.
func stretched(original *topology.Topology, stretch int) *topology.Topology {
	topo := *original
	topo.Tasks = slices.Clone(topo.Tasks)
	for i := range topo.Tasks {
		topo.Tasks[i].Period *= time.Duration(stretch)
		topo.Tasks[i].Deadline *= time.Duration(stretch)
	}
	if m := topo.Managers; m != nil {
		topo.Managers = new(*m)
		topo.Managers.Period *= time.Duration(stretch)
	}
	topo.Jobs = slices.Clone(topo.Jobs)
	for i := range topo.Jobs {
		// The number of frames per period stays the same, so the policers still admit them.
		topo.Jobs[i].Period *= time.Duration(stretch)
		topo.Jobs[i].Rate /= int64(stretch)
	}
	return &topo
}

// updateLatencies gives each channel the latency of its longest path under the topology's present delays.
func updateLatencies(p *plan.Plan) {
	index := tablewalk.NewIndex(p, tablewalk.Options{KeepDuplicates: true})
	model := wire.NewModel(p.Topology)
	p.Channels, p.WorstLatency = slices.Clone(p.Channels), 0
	for i := range p.Channels {
		c := &p.Channels[i]
		route := index.Walk(c)
		entered := make([]time.Duration, len(route.Visits))
		for _, visit := range route.Visits {
			for _, hop := range visit.Out {
				at := entered[visit.ID] + model.Port(hop.Cable.From, hop.Cable.To).Delay
				if hop.To != nil {
					entered[hop.To.ID] = max(entered[hop.To.ID], at)
				} else {
					c.Latency = max(c.Latency, at)
				}
			}
		}
		if c.Kind == plan.Agreement {
			p.WorstLatency = max(p.WorstLatency, c.Latency)
		}
	}
	p.Optimal = p.WorstLatency == p.LowerBound
}
