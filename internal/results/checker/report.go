package checker

import (
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Verdict is the judgement of a whole run.
type Verdict string

// The verdicts. A late node is one fault more than the plan allows for, so only
// what goes wrong in a cycle that was not late counts against the protocol.
const (
	Pass        Verdict = "pass"
	HostTooSlow Verdict = "host too slow"
	Fail        Verdict = "fail"
)

// reportFormat is the version of the report's JSON.
const reportFormat = 1

// Report is what a run came to.
type Report struct {
	Format  int           `json:"format"`
	Name    string        `json:"name"`
	Fabric  record.Fabric `json:"fabric"`
	Verdict Verdict       `json:"verdict"`
	// Reasons says, for each task that did not pass, what went wrong first.
	Reasons          []string      `json:"reasons"`
	SendDelay        time.Duration `json:"send_delay_ns"`
	PlannedSendDelay time.Duration `json:"planned_send_delay_ns"`
	Faults           []Fault       `json:"faults"`
	Tasks            []Task        `json:"tasks"`
	Flows            []Flow        `json:"flows"`
	Jobs             []Job         `json:"jobs,omitempty"`
	Management       *Management   `json:"management,omitempty"`
	Suspects         []Suspect     `json:"suspects"`
	ClockSkew        time.Duration `json:"clock_skew_ns"`
	Clocks           []Clock       `json:"clocks"`
	Suggested        Delays        `json:"suggested"`

	// Topology is nil if the records do not hold it.
	Topology  *topology.Topology `json:"-"`
	Positions []string           `json:"-"`
}

// Fault is one that was put in, and how many frames it dropped, changed or added.
type Fault struct {
	Name   string `json:"name"`
	Kind   string `json:"kind"`
	Frames int64  `json:"frames"` // for upsets, executions
	// Rate is the probability of a fault that struck at random.
	Rate float64 `json:"rate,omitempty"`
}

// Task is one task's results. Each count is of cycles.
type Task struct {
	Name          string            `json:"name"`
	Protocol      topology.Protocol `json:"protocol"`
	Cycles        int64             `json:"cycles"`
	PlannedPeriod time.Duration     `json:"planned_period_ns"`
	Period        time.Duration     `json:"period_ns"`
	Disagreements int64             `json:"disagreements"`
	WrongOutputs  int64             `json:"wrong_outputs"`
	MissedOutputs int64             `json:"missed_outputs"`
	LateCycles    int64             `json:"late_cycles"`
	// Dispersals are cycles in which a correct replica took its state from its peers.
	Dispersals int64 `json:"dispersals"`
	// SilentCycles are those that a correct replica sat out, for want of a state.
	SilentCycles int64         `json:"silent_cycles"`
	Recoveries   []Recovery    `json:"recoveries"`
	Deadline     time.Duration `json:"deadline_ns"`
	Bound        time.Duration `json:"bound_ns"`
	Latency      Latency       `json:"latency_ns"`
	Spent        Spent         `json:"mean_spent_ns"`
	Lateness     []Lateness    `json:"lateness,omitempty"`
	Histogram    []Bin         `json:"histogram"`
	Timeline     plan.Task     `json:"-"`
}

// Spent splits the mean latency into three parts that add up to it.
type Spent struct {
	// Network is from each scheduled send until the frames needed had arrived:
	// the sensors' values at the replicas, and a quorum of outputs at the actuator.
	Network time.Duration `json:"network"`
	// Waiting is for windows to close, after what they waited for had come.
	Waiting   time.Duration `json:"waiting"`
	Execution time.Duration `json:"execution"`
}

// Lateness is one way in which one node broke the plan's timing.
type Lateness struct {
	Node  string        `json:"node"`
	Cause string        `json:"cause"`
	Times int64         `json:"times"`
	Worst time.Duration `json:"worst_ns"` // by how much it missed; 0 if that is unknown
}
