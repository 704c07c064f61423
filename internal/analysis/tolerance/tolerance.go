// Package tolerance says which faults each task of a verified plan survives. A sensor or an actuator
// that is on few planes can be cut off by faulty switches, and that counts against its role.
package tolerance

import (
	"fmt"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/planner/plan"
)

// Task is what one task tolerates. For a task in a chain, it covers the tasks before it too.
type Task struct {
	Name string `json:"name"`
	// Sensors, Replicas and Actuators are how many may be faulty while no switch is.
	// In a chain, Replicas is the least of any task so far.
	Sensors   int `json:"sensors"`
	Replicas  int `json:"replicas"`
	Actuators int `json:"actuators"`
	// Switches is how many may be faulty while no node is.
	Switches int `json:"switches"`
	// AtOnce says that all of these faults may occur together. Otherwise Limits says which may not.
	AtOnce  bool     `json:"at_once"`
	Summary string   `json:"summary"`
	Limits  []string `json:"limits"`
	// SinglePoints lists the nodes and switches of which one fault alone is not tolerated.
	SinglePoints []string `json:"single_points_of_failure"`
}

// Of returns the tolerance of each task of a plan whose tables and timelines verify.
func Of(p *plan.Plan) []Task {
	a := newAnalysis(p)
	all := make([]Task, len(p.Tasks))
	for i := range all {
		all[i] = a.task(i)
	}
	return all
}

type analysis struct {
	plan     *plan.Plan
	layout   *layout.Layout
	tables   *tablewalk.Index // nil until it is needed
	channels map[string][]*plan.Channel
	byName   map[string]int
	computed map[int]Task // by task: the tolerance up to its replicas' result
}

func newAnalysis(p *plan.Plan) *analysis {
	a := &analysis{
		plan: p, layout: layout.Of(p.Topology),
		channels: map[string][]*plan.Channel{}, byName: map[string]int{}, computed: map[int]Task{},
	}
	for i, c := range p.Channels {
		a.channels[c.Task] = append(a.channels[c.Task], &p.Channels[i])
	}
	for i, t := range p.Tasks {
		a.byName[t.Name] = i
	}
	return a
}

func (a *analysis) walk(c *plan.Channel) *tablewalk.Route {
	if a.tables == nil {
		a.tables = tablewalk.NewIndex(a.plan, tablewalk.Options{KeepDuplicates: true})
	}
	return a.tables.Walk(c)
}

func (a *analysis) task(index int) Task {
	t := a.upToResult(index)
	actuators := a.actuators(index)
	if len(actuators.nodes) > 0 {
		t.Actuators = actuators.tolerated
		t.addRole(actuators)
		t.addSwitches(a.unprotectedSwitches(index, true))
	}
	t.Summary = a.summary(&t, index)
	return t
}

// upToResult returns the tolerance with which a task's replicas compute their result.
func (a *analysis) upToResult(index int) Task {
	t, known := a.computed[index]
	planned := &a.plan.Tasks[index]
	switch {
	case known:
		return t.clone()
	case planned.After != "":
		t = a.upToResult(a.byName[planned.After])
	default:
		sensors := a.sensors(index)
		t = Task{
			Sensors: sensors.tolerated, Replicas: a.faultyReplicas(index), Switches: a.plan.Topology.Tolerate.Switches,
			AtOnce: true, Limits: []string{}, SinglePoints: []string{},
		}
		t.addRole(sensors)
	}
	t.Name = planned.Name
	t.Replicas = min(t.Replicas, a.faultyReplicas(index))
	if a.faultyReplicas(index) == 0 {
		t.addSinglePoints(planned.Replicas)
	}
	switch protocol := protocols.Of(planned.Protocol); {
	case protocol.FaultModel == protocols.Benign && a.faultyReplicas(index) > 0:
		t.addLimit(fmt.Sprintf("under %s a replica may only crash; one that lies is not masked", planned.Protocol))
	case lacksAgreement(planned) && planned.After == "":
		t.addLimit(fmt.Sprintf("under %s a sensor that sends two values splits the replicas", planned.Protocol))
	}
	t.addSwitches(a.unprotectedSwitches(index, false))
	a.computed[index] = t
	return t.clone()
}

// faultyReplicas is how many of a task's own replicas may be faulty.
func (a *analysis) faultyReplicas(index int) int {
	if !protocols.Of(a.plan.Tasks[index].Protocol).Replicated() {
		return 0
	}
	return a.plan.Topology.ToleranceOf(&a.plan.Topology.Tasks[index]).Replicas
}

// lacksAgreement reports whether a task's replicas can come to hold different inputs.
func lacksAgreement(t *plan.Task) bool {
	return protocols.Of(t.Protocol).FaultModel == protocols.NoFaults && len(t.Replicas) > 1
}

// unprotectedSwitches lists the switches that carry a task's outputs, or else its other frames,
// if the plan tolerates no faulty switch.
func (a *analysis) unprotectedSwitches(index int, outputs bool) map[string]bool {
	if a.plan.Topology.Tolerate.Switches > 0 {
		return nil
	}
	switches := map[string]bool{}
	for _, c := range a.channels[a.plan.Tasks[index].Name] {
		if (c.Kind == plan.Output) != outputs {
			continue
		}
		for _, hop := range a.walk(c).Hops {
			if hop.Cable.ToSwitch {
				switches[hop.Cable.To] = true
			}
		}
	}
	return switches
}

func (t Task) clone() Task {
	t.Limits = slices.Clone(t.Limits)
	t.SinglePoints = slices.Clone(t.SinglePoints)
	return t
}

func (t *Task) addLimit(text string) {
	if !slices.Contains(t.Limits, text) {
		t.Limits = append(t.Limits, text)
	}
}

func (t *Task) addSwitches(set map[string]bool) { t.addSinglePoints(slices.Sorted(maps.Keys(set))) }

func (t *Task) addSinglePoints(names []string) {
	for _, name := range names {
		if !slices.Contains(t.SinglePoints, name) {
			t.SinglePoints = append(t.SinglePoints, name)
		}
	}
}

// addRole lowers the tolerance by what faulty switches can cut off from a role.
func (t *Task) addRole(r *role) {
	if r.tolerated == 0 {
		t.addSinglePoints(r.nodes)
	}
	if len(r.exposed) == 0 {
		return
	}
	t.addSinglePoints(r.fatalSwitches())
	alone, withReplicas := r.tolerated, r.tolerated
	for size := 1; size <= r.faultySwitches && alone >= 0; size++ {
		if worst := r.worstCut(size, r.spareReplicas); r.left(worst) < alone {
			alone = r.left(worst)
			t.addLimit(r.limitText(worst, size, false))
			if alone < 0 {
				t.Switches = min(t.Switches, size-1)
			} else {
				t.AtOnce = false
			}
		}
		if worst := r.worstCut(size, 0); r.left(worst) < min(alone, withReplicas) {
			withReplicas = r.left(worst)
			t.addLimit(r.limitText(worst, size, true))
			t.AtOnce = false
		}
	}
}
