package planner

import (
	"context"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/planning/graph"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// writeTables routes the flows around the tasks' traffic, and fills in the plan's
// channels and switches from its timelines.
func (d *draft) writeTables(ctx context.Context, p *plan.Plan) error {
	ruleCounter := tables.NewRuleCounter(d.graph)
	streams := slices.Concat(d.tasks...)
	for _, s := range d.pipes {
		streams = append(streams, s.stream)
	}
	if err := d.countRules(ruleCounter, streams); err != nil {
		return err
	}
	if err := d.routeFlows(ctx, p, ruleCounter); err != nil {
		return err
	}
	if err := ruleCounter.Err(); err != nil {
		return err
	}
	builder, err := tables.New(d.topo, d.graph, d.crossLinks)
	if err != nil {
		return err
	}
	w := tableWriter{d, p, builder, tables.NewIDs(d.topo.Flows)}
	p.Channels = []plan.Channel{}
	w.addTasks()
	if err := w.addFlows(); err != nil {
		return err
	}
	w.addPipes()
	p.Switches = builder.Switches()
	return w.ids.Err()
}

// tableWriter turns streams into a plan's channels and switch rules.
type tableWriter struct {
	*draft
	plan    *plan.Plan
	builder *tables.Builder
	ids     *tables.IDs
}

func (w tableWriter) addTasks() {
	for i, streams := range w.tasks {
		task := &w.plan.Tasks[i]
		for _, s := range streams {
			for plane, routed := range s.channels {
				if routed == nil {
					continue
				}
				once := 0
				if w.topo.Network.DropDuplicates && len(routed.route.Via) > 1 {
					once = protospec.Frames(task.Rounds[0])
				}
				c := plan.Channel{Task: task.Name}
				if w.topo.Managers != nil {
					c.VL = w.ids.Block(servicespec.IDBlockSize(len(routed.route.Via)))
				} else {
					c.VL = w.ids.Next()
				}
				w.add(s, c, plane, tables.TaskPolicer(task, s.kind), once)
			}
		}
	}
}

func (w tableWriter) addFlows() error {
	for i, flow := range w.topo.Flows {
		if flow.VL == 0 {
			flow.VL = w.ids.Next()
		}
		police, err := tables.FlowPolicer(&flow, w.topo.Network.SendDelay)
		if err != nil {
			return err
		}
		for plane, routed := range w.flows[i].channels {
			if routed != nil {
				w.add(w.flows[i], plan.Channel{VL: flow.VL, Flow: flow.Name}, plane, police, 0)
			}
		}
	}
	return nil
}

func (w tableWriter) addPipes() {
	for _, p := range w.pipes {
		for plane, routed := range p.channels {
			if routed != nil {
				w.add(p.stream, plan.Channel{VL: w.ids.Next(), Pipe: p.label}, plane, p.police, 0)
			}
		}
	}
}

func (w tableWriter) add(s *stream, c plan.Channel, plane int, police plan.Police, once int) {
	route := s.channels[plane].route
	legs := w.legIDs(route, &c)
	w.builder.Add(&tables.Channel{
		Source: s.source, Destinations: s.destinations, Plane: plane,
		Route: route, IDs: legs, Stamp: s.kind != plan.Flow, Police: police, Once: once,
	})
	c.Kind = s.kind
	c.Source = s.source
	c.Plane = topology.PlaneName(plane)
	c.Latency = s.channels[plane].latency
	c.Via = w.positionNames(route.Via)
	c.Destinations = slices.Clone(s.destinations)
	if len(c.Via) == 0 {
		c.Destinations = w.graph.OnPlane(c.Destinations, plane)
	}
	if last := legs[len(legs)-1]; last != c.VL {
		c.DeliveredVL = last
	}
	w.plan.Channels = append(w.plan.Channels, c)
}

// legIDs returns the virtual-link id of each leg. With managers, a task's relabelled legs
// take ids from the channel's own block, so that they stay in the same bank.
func (w tableWriter) legIDs(route graph.Route, c *plan.Channel) []uint16 {
	ids, id := make([]uint16, len(route.Legs)), c.VL
	for i, leg := range route.Legs {
		switch {
		case !leg.Relabel:
		case c.Task != "" && w.topo.Managers != nil:
			id += servicespec.Banks
		default:
			id = w.ids.Next()
		}
		ids[i] = id
	}
	return ids
}
