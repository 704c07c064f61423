// Package record defines the run record: the description of a run, the events that nodes
// write while they run, and the file format. The checker knows a run only from its records.
package record

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/contract/format"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

// Forever stands for a time or a cycle that is never reached.
const Forever = math.MaxInt64

// Run describes a run. Every node of the run is given the same description.
// Points in time count from the TAI epoch.
type Run struct {
	Name   string `json:"name"`
	Plan   string `json:"plan"` // a digest, to tell the records of different plans apart
	Fabric Fabric `json:"fabric"`
	// Each task's cycle 0 starts at the first multiple of its period from Start on.
	Start time.Duration `json:"start_ns"`
	// Cycles is the length of the run in cycles of the shortest period. Zero runs until stopped.
	Cycles           int64         `json:"cycles"`
	SendDelay        time.Duration `json:"send_delay_ns"`
	PlannedSendDelay time.Duration `json:"planned_send_delay_ns"`
	Tasks            []Task        `json:"tasks"`
	Flows            []Flow        `json:"flows,omitempty"` // none, or all of the topology's
	Faults           []Fault       `json:"faults"`
	Services         []Service     `json:"services,omitempty"`
	Guards           []string      `json:"guards,omitempty"`
	// CutOffs follow from Faults. Only a topology with nodes that lack planes has any.
	CutOffs []CutOff `json:"cut_offs,omitempty"`

	// SwitchLatency is set if the lab raised the plan's, which it does only under derived timing.
	SwitchLatency        time.Duration `json:"switch_latency_ns,omitempty"`
	PlannedSwitchLatency time.Duration `json:"planned_switch_latency_ns,omitempty"`
	// LineRate says that the lab's cables ran at their planned rates.
	LineRate bool `json:"line_rate,omitempty"`
	// Requests are sent to the managers during the run. Plans holds the compressed plan files that they install.
	Requests []Request `json:"requests,omitempty"`
	Plans    [][]byte  `json:"plans,omitempty"`
	// Topology and Positions are as planned, for the report's picture.
	Topology  json.RawMessage `json:"topology,omitempty"`
	Positions []string        `json:"cross_link_positions,omitempty"`

	// FormatNeeded is the lowest format in which the run can be recorded; 0 means 1.
	FormatNeeded int `json:"-"`
}

// Task holds a task's nodes, and its timeline in this run.
type Task struct {
	plan.Task
	PlannedPeriod time.Duration `json:"planned_period_ns"`
	Sensors       []string      `json:"sensors"` // in a chain, the replicas of the task before
	Actuators     []string      `json:"actuators"`
	// Stamped says that switches wrote the stamps, rather than the sensors.
	Stamped bool `json:"stamped"`
}

// FaultKind names a kind of injected fault. Package fault defines the kinds.
type FaultKind string

// AnyCable is the name of the random faults that lose or change frames. No node can have it.
const AnyCable = "any cable"

// Fault is a fault that was injected into a node, a switch or a cable.
type Fault struct {
	Name string        `json:"name"`
	Kind FaultKind     `json:"kind"`
	From time.Duration `json:"from_ns"`
	To   time.Duration `json:"to_ns"`
	// Recovered is when a node counts as correct again.
	Recovered time.Duration `json:"recovered_ns"`
	// Kills says that the node's process ends at From, and another starts at To.
	Kills bool `json:"kills,omitempty"`
	// Rate is the probability of a random fault. It is 0 for a scheduled fault.
	Rate float64 `json:"rate,omitempty"`
}

// CutOff is a time in which faults of the network leave no sound path between
// a sensor or an actuator that lacks planes and some of its task's replicas.
type CutOff struct {
	Task     string        `json:"task"`
	Node     string        `json:"node"`
	Actuator bool          `json:"actuator,omitempty"` // otherwise the node is cut off as a sensor
	Replicas []string      `json:"replicas"`
	From     time.Duration `json:"from_ns"`
	To       time.Duration `json:"to_ns"`
}

// Active reports whether the fault is acting at t.
func (f *Fault) Active(t time.Duration) bool { return f.From <= t && t < f.To }

// NewRun describes a run of p. Planned is the plan before a fabric changed its
// timing, or p itself.
func NewRun(p, planned *plan.Plan, fabric Fabric, cycles int64) Run {

	run := Run{
		Name: p.Topology.Name, Plan: PlanDigest(p), Fabric: fabric, Cycles: cycles,
		SendDelay: p.Topology.Network.SendDelay, PlannedSendDelay: planned.Topology.Network.SendDelay,
		Faults: []Fault{}, Positions: p.Positions,
	}
	if used, was := p.Topology.Network.SwitchLatency, planned.Topology.Network.SwitchLatency; used != was {
		run.SwitchLatency, run.PlannedSwitchLatency = used, was
	}
	run.FormatNeeded = format.Needed(planned.Topology)
	run.Topology, _ = json.Marshal(planned.Topology) // it holds only names and numbers
	for i, task := range p.Tasks {
		spec := &p.Topology.Tasks[i]
		run.Tasks = append(run.Tasks, Task{
			Task: task, PlannedPeriod: planned.Tasks[i].Period, Stamped: stampedBySwitches(p, task.Name),
			Sensors: protospec.Senders(spec, &task), Actuators: spec.Actuators,
		})
	}
	for i, s := range servicespec.Services(p.Topology) {
		run.Services = append(run.Services, Service{Service: p.Services[i], Nodes: s.Nodes()})
		if j := servicespec.JobOf(p.Topology, s.Name); j != nil {
			run.Services[i].Job, run.Services[i].Outputs = j.Name, j.Outputs
			run.Services[i].PlannedPeriod = planned.Services[i].Period
		}
	}
	run.Guards = servicespec.Guards(p.Topology)
	return run
}

// PlanDigest identifies a plan in records, in stores and in the lab.
func PlanDigest(p *plan.Plan) string {
	digest := xxhash.New()
	_ = p.Write(digest) // writing to a hash cannot fail
	return fmt.Sprintf("%016x", digest.Sum64())
}

// stampedBySwitches reports whether a switch stamps every agreement channel of a task.
func stampedBySwitches(p *plan.Plan, task string) bool {
	unstamped := map[uint16]bool{}
	for _, c := range p.Channels {
		if c.Task == task && c.Kind == plan.Agreement {
			unstamped[c.VL] = true
		}
	}
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.Stamp {
				delete(unstamped, r.VL)
			}
		}
	}
	return len(unstamped) == 0
}

// Tag returns the 16-bit hash of the plan's digest that frames carry. It is never 0.
func (r *Run) Tag() uint16 { return uint16(xxhash.Sum64String(r.Plan)%math.MaxUint16) + 1 }

// Nodes lists the nodes that take part in a task, a flow or a service, each once.
func (r *Run) Nodes() []string {
	var nodes []string
	seen := map[string]bool{}
	add := func(names []string) {
		for _, name := range names {
			if !seen[name] {
				seen[name] = true
				nodes = append(nodes, name)
			}
		}
	}
	for _, t := range r.Tasks {
		add(slices.Concat(t.Sensors, t.Replicas, t.Actuators))
	}
	for _, f := range r.Flows {
		add(append([]string{f.From}, f.To...))
	}
	for _, s := range r.Services {
		add(s.Nodes)
	}
	return nodes
}

// Tick returns the shortest period, which is the unit of Cycles and of a fault's range.
// In a run without tasks, it returns the shortest BAG.
func (r *Run) Tick() time.Duration {
	tick := time.Duration(Forever)
	for i := range r.Tasks {
		tick = min(tick, r.Tasks[i].Period)
	}
	for i := 0; len(r.Tasks) == 0 && i < len(r.Flows); i++ {
		tick = min(tick, r.Flows[i].BAG)
	}
	return tick
}

// LongestPeriod returns the longest period of any task. A node records a cycle's events within that time.
func (r *Run) LongestPeriod() (longest time.Duration) {
	for i := range r.Tasks {
		longest = max(longest, r.Tasks[i].Period)
	}
	return longest
}

// FirstPeriod returns the number of a task's periods between the TAI epoch and its cycle 0.
func (r *Run) FirstPeriod(task int) int64 { return periodsRoundedUp(r.Start, r.Tasks[task].Period) }

// CycleCount returns how many cycles a task runs, or Forever.
func (r *Run) CycleCount(task int) int64 {
	if r.Cycles == 0 {
		return Forever
	}
	return periodsRoundedUp(time.Duration(r.Cycles)*r.Tick(), r.Tasks[task].Period)
}

// CycleStart returns the start of a task's cycle, which is the sensors' scheduled send time.
func (r *Run) CycleStart(task int, cycle int64) time.Duration {
	t := &r.Tasks[task]
	return time.Duration(r.FirstPeriod(task)+cycle)*t.Period + t.Offset
}

// End returns when all tasks and flows have finished, or Forever.
func (r *Run) End() time.Duration {
	if r.Cycles == 0 {
		return Forever
	}
	var end time.Duration
	for i := range r.Tasks {
		end = max(end, r.CycleStart(i, r.CycleCount(i)))
	}
	for i := range r.Flows {
		_, drained := r.FlowEnd(i)
		end = max(end, drained)
	}
	return end
}

// maxRunLength keeps every point in time of a run within an int64.
const maxRunLength = 50 * 365 * 24 * time.Hour

// MaxCycles returns the maximum number of cycles that a task can run without overflowing the clock.
func (r *Run) MaxCycles(task int) int64 { return int64(maxRunLength / r.Tasks[task].Period) }

// CheckLength rejects a run that has nothing to run, or that would overflow the clock.
func (r *Run) CheckLength() error {
	if len(r.Tasks)+len(r.Flows) == 0 {
		return fmt.Errorf("%s has no task to run", r.Name)
	}
	if most := int64(maxRunLength / r.Tick()); r.Cycles < 0 || r.Cycles > most {
		return fmt.Errorf("a run cannot have %d cycles; the maximum is %d, which takes 50 years", r.Cycles, most)
	}
	return nil
}

// periodsRoundedUp returns how many periods it takes to cover a span.
func periodsRoundedUp(span, period time.Duration) int64 { return int64((span + period - 1) / period) }
