package fault

import (
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// ScheduleCutOffs adds to a run what its faults of the network do to the sensors and actuators that
// lack planes. Call it after Schedule. It goes by p's routes, even if a request replaces them.
func ScheduleCutOffs(run *record.Run, p *plan.Plan) {
	run.CutOffs = nil
	var network []record.Fault
	var changes []time.Duration
	for _, f := range run.Faults {
		if propertiesOf(f.Kind).cutsNetwork && f.From != record.Forever {
			network = append(network, f)
			changes = append(changes, f.From, f.To)
		}
	}
	if network == nil {
		return
	}
	exposed := exposedNodes(run, p)
	changes = slices.Compact(slices.Sorted(slices.Values(changes)))
	for i, from := range changes[:len(changes)-1] {
		active := slices.DeleteFunc(slices.Clone(network), func(f record.Fault) bool { return !f.Active(from) })
		for _, node := range exposed {
			if cut := node.cutOffBy(active); cut.Replicas != nil {
				cut.From, cut.To = from, changes[i+1]
				run.CutOffs = append(run.CutOffs, cut)
			}
		}
	}
}

// exposedNode is a sensor or an actuator that lacks planes, in one task.
type exposedNode struct {
	record.CutOff
	paths []replicaPaths
}

// replicaPaths holds the routes between an exposed node and one replica.
type replicaPaths struct {
	replica  string
	receiver string // the node or the replica
	routes   []*tablewalk.Route
}

func exposedNodes(run *record.Run, p *plan.Plan) (all []exposedNode) {
	cables := layout.Of(p.Topology)
	index := sync.OnceValue(func() *tablewalk.Index {
		return tablewalk.NewIndex(p, tablewalk.Options{KeepDuplicates: true})
	})
	add := func(t *record.Task, name string, kind plan.Kind) {
		node := exposedNode{CutOff: record.CutOff{Task: t.Name, Node: name, Actuator: kind == plan.Output}}
		for _, replica := range t.Replicas {
			sender, paths := name, replicaPaths{replica: replica, receiver: replica}
			if node.Actuator {
				sender, paths.receiver = replica, name
			}
			for i, c := range p.Channels {
				if c.Task == t.Name && c.Kind == kind && c.Source == sender {
					paths.routes = append(paths.routes, index().Walk(&p.Channels[i]))
				}
			}
			node.paths = append(node.paths, paths)
		}
		all = append(all, node)
	}
	for i := range run.Tasks {
		t := &run.Tasks[i]
		for _, name := range cables.Exposed(t.Sensors) {
			add(t, name, t.Rounds[0].Kind)
		}
		for _, name := range cables.Exposed(t.Actuators) {
			add(t, name, plan.Output)
		}
	}
	return all
}

// cutOffBy lists the replicas to or from which the faults leave the node no path.
func (node *exposedNode) cutOffBy(faults []record.Fault) record.CutOff {
	cut := node.CutOff
	for _, paths := range node.paths {
		delivers := func(r *tablewalk.Route) bool { return reaches(r, paths.receiver, faults) }
		if !slices.ContainsFunc(paths.routes, delivers) {
			cut.Replicas = append(cut.Replicas, paths.replica)
		}
	}
	return cut
}

// reaches reports whether a route has a path to a node that none of the faults touches.
func reaches(route *tablewalk.Route, node string, faults []record.Fault) bool {
	arrives := make([]bool, len(route.Visits))
	for _, hop := range slices.Concat(route.Hops[:min(1, len(route.Hops))], hopsInOrder(route)) {
		touched := slices.ContainsFunc(faults, func(f record.Fault) bool { return strikes(&f, hop.Cable) })
		switch {
		case touched, hop.From != nil && !arrives[hop.From.ID]:
		case hop.Cable.To == node:
			return true
		case hop.To != nil:
			arrives[hop.To.ID] = true
		}
	}
	return false
}

// hopsInOrder lists the hops that leave switches, each after all that lead to its switch.
func hopsInOrder(route *tablewalk.Route) (hops []*tablewalk.Hop) {
	for _, visit := range route.Visits {
		hops = append(hops, visit.Out...)
	}
	return hops
}

// strikes reports whether a fault of the network can take a frame from one direction of a cable.
func strikes(f *record.Fault, c *tablewalk.Cable) bool {
	if isOfPlane(f) {
		return strings.HasSuffix(c.From, "@"+f.Name)
	}
	return f.Name == c.From || f.Name == c.From+"+"+c.To || f.Name == c.To+"+"+c.From
}
