package reliability

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// alone copies as much of a plan as one task needs, with the built-in app. The
// tables keep other traffic away from it, whatever that traffic's senders do.
func alone(p *plan.Plan, task int) *plan.Plan {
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
			one.Channels, ids[c.VL] = append(one.Channels, c), true
		}
	}
	for known := 0; known < len(ids); {
		known = len(ids)
		for _, sw := range p.Switches {
			for _, r := range sw.Rules {
				if ids[r.VL] {
					ids[leavesAs(&r)] = true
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

func leavesAs(r *plan.Rule) uint16 { return cmp.Or(r.SetVL, r.VL) }

// The classes of part. A node with several roles is called after the first here.
const (
	aReplica   = "replica"
	aSensor    = "sensor"
	anActuator = "actuator"
	aSwitch    = "switch"
	aCable     = "cable"
)

// part is a node of the task, or a switch or cable that its frames pass.
type part struct {
	name  string // as in --fault
	class string
}

func (p part) isNode() bool { return p.class != aSwitch && p.class != aCable }

// hazard is one way in which one part fails.
type hazard struct {
	part  int
	fault topology.Fault
	rate  float64 // for each hour
}

// survey finds the task's parts and messages.
func (m *model) survey() error {
	t := newTracer(m.plan)
	for i, nodes := range [][]string{m.task.Replicas, m.spec.Sensors, m.spec.Actuators} {
		for _, name := range nodes {
			t.part(name, []string{aReplica, aSensor, anActuator}[i])
		}
	}
	if err := m.listMessages(t); err != nil {
		return err
	}
	m.parts = t.parts
	var variables []variable
	for i, p := range m.parts {
		rates := ratesOf(m.plan.Topology, p)
		for _, fault := range slices.Sorted(maps.Keys(rates)) {
			if rate := rates[fault]; rate > 0 {
				m.hazards = append(m.hazards, hazard{i, fault, rate})
				variables = append(variables, variable{math.Exp(-rate), []float64{-math.Expm1(-rate)}})
			}
		}
	}
	m.faults = newDraw(variables)
	return nil
}

func ratesOf(topo *topology.Topology, p part) map[topology.Fault]float64 {
	all := &topo.FailureRates
	rates := map[topology.Fault]float64{}
	usual, names := all.Nodes, []string{p.name}
	switch p.class {
	case aSwitch:
		if usual, names = all.Switches, []string{positionOf(p.name)}; slices.Contains(topo.Network.Passive, names[0]) {
			usual = nil
		}
	case aCable:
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

// positionOf leaves a node's name as it is.
func positionOf(name string) string {
	position, _, _ := strings.Cut(name, "@")
	return position
}
