package tolerance

import (
	"math/big"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/planner/plan"
)

// role is a task's sensors or its actuators, with the paths of those that faulty switches can cut off.
type role struct {
	noun      string
	nodes     []string
	tolerated int // faulty nodes, while no switch is faulty
	// leftWithout returns how many may be faulty while that many others are cut off. It is
	// negative if the task then fails by that alone.
	leftWithout func(lost int) int

	faultySwitches int
	replicas       int
	// spareReplicas is from how many replicas a node can be cut off without harm, while none is faulty.
	spareReplicas int

	exposed []exposedNode
	paths   [][]*tablewalk.Cable
	// tooManyPaths says that paths is incomplete. Every exposed node must then be taken as lost.
	tooManyPaths bool
	passing      map[string]*big.Int // by switch: a bit for each path through it
	candidates   []string            // see undominatedSwitches
}

// exposedNode is a node that is on no more planes than there may be faulty switches.
type exposedNode struct {
	name  string
	paths map[string][]int // by the replica at their other end
}

// maxPaths bounds the paths of one role. Edited tables can double them at every switch.
const maxPaths = 1 << 16

func (a *analysis) sensors(index int) *role {
	planned, spec := &a.plan.Tasks[index], &a.plan.Topology.Tasks[index]
	r := &role{noun: "sensor", nodes: spec.Sensors, tolerated: a.plan.Topology.ToleranceOf(spec).Sensors}
	// The middle value is a correct one, or between two, while most of those that arrive are correct.
	r.leftWithout = func(lost int) int { return (len(r.nodes) - lost - 1) >> 1 }
	switch protocol := protocols.Of(planned.Protocol); {
	case lacksAgreement(planned):
		r.tolerated = 0
		r.leftWithout = func(lost int) int { return -lost }
	case protocol.FaultModel == protocols.Byzantine && !protocol.NeedsCrossLinks:
		r.spareReplicas = a.faultyReplicas(index) // the others pass the value on
	}
	a.trace(r, planned, planned.Rounds[0].Kind)
	return r
}

func (a *analysis) actuators(index int) *role {
	spec := &a.plan.Topology.Tasks[index]
	r := &role{
		noun: "actuator", nodes: spec.Actuators, tolerated: a.plan.Topology.ToleranceOf(spec).Actuators,
		spareReplicas: a.faultyReplicas(index),
	}
	// Most of all the actuators must act, and be correct.
	r.leftWithout = func(lost int) int { return (len(r.nodes)-1)/2 - lost }
	a.trace(r, &a.plan.Tasks[index], plan.Output)
	return r
}

// trace finds a role's exposed nodes, and follows the tables between them and the replicas.
func (a *analysis) trace(r *role, task *plan.Task, kind plan.Kind) {
	r.faultySwitches, r.replicas = a.plan.Topology.Tolerate.Switches, len(task.Replicas)
	byName := map[string]exposedNode{}
	for _, name := range a.layout.Exposed(r.nodes) {
		node := exposedNode{name, map[string][]int{}}
		for _, replica := range task.Replicas {
			node.paths[replica] = nil
		}
		byName[name] = node
		r.exposed = append(r.exposed, node)
	}
	r.passing = map[string]*big.Int{}
	for _, c := range a.channels[task.Name] {
		_, fromExposed := byName[c.Source]
		if c.Kind != kind || len(byName) == 0 || kind != plan.Output && !fromExposed {
			continue
		}
		r.forEachPath(a.walk(c), func(path []*tablewalk.Cable) {
			node, replica := c.Source, path[len(path)-1].To
			if kind == plan.Output {
				node, replica = replica, node
			}
			if _, wanted := byName[node].paths[replica]; wanted {
				byName[node].paths[replica] = append(byName[node].paths[replica], r.addPath(path))
			}
		})
	}
}

func (r *role) forEachPath(route *tablewalk.Route, do func(path []*tablewalk.Cable)) {
	ends := 0
	var follow func(hop *tablewalk.Hop, path []*tablewalk.Cable)
	follow = func(hop *tablewalk.Hop, path []*tablewalk.Cable) {
		path = append(path, hop.Cable)
		if hop.To == nil || len(hop.To.Out) == 0 {
			ends++
			r.tooManyPaths = r.tooManyPaths || max(ends, len(r.paths)) > maxPaths
			do(path)
			return
		}
		for _, next := range hop.To.Out {
			if !r.tooManyPaths {
				follow(next, path)
			}
		}
	}
	if len(route.Hops) > 0 {
		follow(route.Hops[0], nil)
	}
}

func (r *role) addPath(path []*tablewalk.Cable) (index int) {
	index = len(r.paths)
	r.paths = append(r.paths, slices.Clone(path))
	for _, cable := range path[:len(path)-1] {
		if r.passing[cable.To] == nil {
			r.passing[cable.To] = new(big.Int)
		}
		r.passing[cable.To].SetBit(r.passing[cable.To], index, 1)
	}
	return index
}

// left returns how many of the role's nodes may be faulty beside a cut, or -1 if the cut alone is too much.
func (r *role) left(c cut) int { return max(-1, min(r.tolerated, r.leftWithout(len(c.lost)))) }
