package reliability

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// singleTaskPlan copies as much of a plan as one task needs, with the built-in app. The
// tables isolate the task from other traffic, whatever that traffic's senders do.
func singleTaskPlan(p *plan.Plan, task int) *plan.Plan {
	topo, spec := *p.Topology, p.Topology.Tasks[task]
	spec.App = ""
	topo.Tasks = []topology.Task{spec}
	topo.Flows = nil
	topo.Managers = nil
	topo.Jobs = nil
	one := &plan.Plan{Format: p.Format, Topology: &topo, Tasks: []plan.Task{p.Tasks[task]}}
	ids := map[uint16]bool{}
	for _, c := range p.Channels {
		if c.Task == spec.Name {
			one.Channels = append(one.Channels, c)
			ids[c.VL] = true
		}
	}
	for known := 0; known < len(ids); {
		known = len(ids)
		for _, sw := range p.Switches {
			for _, r := range sw.Rules {
				if ids[r.VL] {
					ids[outputVL(&r)] = true
				}
			}
		}
	}
	for _, sw := range p.Switches {
		sw.Rules = slices.DeleteFunc(slices.Clone(sw.Rules), func(r plan.Rule) bool { return !ids[r.VL] })
		sw.Ports = slices.DeleteFunc(slices.Clone(sw.Ports), func(port plan.Port) bool {
			return servicespec.IsGuard(port.Peer)
		})
		one.Switches = append(one.Switches, sw)
	}
	return one
}

func outputVL(r *plan.Rule) uint16 { return cmp.Or(r.SetVL, r.VL) }

// The classes of part. A node with several roles gets the first of its classes in this list.
const (
	classReplica  = "replica"
	classSensor   = "sensor"
	classActuator = "actuator"
	classSwitch   = "switch"
	classCable    = "cable"
)

// part is a node of the task, or a switch or cable that its frames pass.
type part struct {
	name  string // as in --fault
	class string
}

func (p part) isNode() bool { return p.class != classSwitch && p.class != classCable }

// failureMode is one way in which one part fails.
type failureMode struct {
	part  int
	fault topology.Fault
	rate  float64 // failures per hour
}

// findParts lists the task's parts, messages and failure modes.
func (m *model) findParts() error {
	t := newTracer(m.plan)
	for i, nodes := range [][]string{m.task.Replicas, m.spec.Sensors, m.spec.Actuators} {
		for _, name := range nodes {
			t.part(name, []string{classReplica, classSensor, classActuator}[i])
		}
	}
	if err := m.listMessages(t); err != nil {
		return err
	}
	m.parts = t.parts
	for _, name := range layout.Of(m.plan.Topology).Exposed(slices.Concat(m.spec.Sensors, m.spec.Actuators)) {
		m.exposed = append(m.exposed, t.index[name])
	}
	var variables []variable
	for i, p := range m.parts {
		rates := ratesOf(m.plan.Topology, p)
		for _, fault := range slices.Sorted(maps.Keys(rates)) {
			if rate := rates[fault]; rate > 0 {
				m.failureModes = append(m.failureModes, failureMode{i, fault, rate})
				variables = append(variables, variable{math.Exp(-rate), []float64{-math.Expm1(-rate)}})
			}
		}
	}
	m.faults = newEnumerator(variables)
	return nil
}

// ratesOf returns a part's hourly failure rates, with the topology's exceptions applied.
func ratesOf(topo *topology.Topology, p part) map[topology.Fault]float64 {
	all := &topo.FailureRates
	rates := map[topology.Fault]float64{}
	usual, names := all.Nodes, []string{p.name}
	switch p.class {
	case classSwitch:
		usual = all.Switches
		names = []string{positionOf(p.name)}
		if slices.Contains(topo.Network.Passive, names[0]) {
			usual = nil
		}
	case classCable:
		first, other, _ := strings.Cut(p.name, "+") // a switch comes first, and has no + in its name
		a, b := positionOf(first), positionOf(other)
		usual = all.Links
		names = []string{a + "+" + b, b + "+" + a}
	}
	maps.Copy(rates, usual)
	for _, name := range names {
		maps.Copy(rates, all.Except[name])
	}
	return rates
}

// positionOf returns a switch's position. It returns a node's name unchanged.
func positionOf(name string) string {
	position, _, _ := strings.Cut(name, "@")
	return position
}
