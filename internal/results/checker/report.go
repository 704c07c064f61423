package checker

import (
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// reportFormat is the version of the report's JSON.
const reportFormat = 1

// Report holds the results of a run.
type Report struct {
	Format  int           `json:"format"`
	Name    string        `json:"name"`
	Fabric  record.Fabric `json:"fabric"`
	Verdict Verdict       `json:"verdict"`
	// Reasons says, for each task, flow or service that did not pass, what went wrong first.
	Reasons []string `json:"reasons"`
	// Unchecked names the checks that could not be made. The verdict says nothing about them.
	Unchecked        []string      `json:"unchecked"`
	Span             Span          `json:"span"`
	SendDelay        time.Duration `json:"send_delay_ns"`
	PlannedSendDelay time.Duration `json:"planned_send_delay_ns"`
	Faults           []Fault       `json:"faults"`
	Tasks            []Task        `json:"tasks"`
	Flows            []Flow        `json:"flows"`
	Jobs             []Job         `json:"jobs,omitempty"`
	Management       *Management   `json:"management,omitempty"`
	Suspects         []Suspect     `json:"suspects"`
	// SwitchLatency is set if the lab raised the plan's.
	SwitchLatency        time.Duration `json:"switch_latency_ns,omitempty"`
	PlannedSwitchLatency time.Duration `json:"planned_switch_latency_ns,omitempty"`
	// LineRate says that the lab's cables ran at their planned rates.
	LineRate bool `json:"line_rate,omitempty"`
	// Unconfirmed holds the evidence on real hosts that rests on so few nodes that all of them may be faulty.
	Unconfirmed []Suspect     `json:"unconfirmed,omitempty"`
	ClockSkew   time.Duration `json:"clock_skew_ns"`
	Clocks      []Clock       `json:"clocks"`
	Suggested   Delays        `json:"suggested"`

	// Topology is nil if the records do not hold it.
	Topology  *topology.Topology `json:"-"`
	Positions []string           `json:"-"`
}

// Span is the part of a run that was checked, from the run's start.
type Span struct {
	From time.Duration `json:"from_ns"`
	To   time.Duration `json:"to_ns"`
	// OpenEnded says that the run has no fixed length, so that the verdict holds only for this span.
	OpenEnded bool `json:"open_ended"`
}

// Fault is an injected fault, with the number of frames that it dropped, changed or added.
type Fault struct {
	Name   string `json:"name"`
	Kind   string `json:"kind"`
	Frames int64  `json:"frames"` // for upsets, this counts executions
	// Rate is the probability of a random fault.
	Rate float64 `json:"rate,omitempty"`
}

// Task holds one task's results. Every count is a number of cycles.
type Task struct {
	Name     string            `json:"name"`
	Protocol topology.Protocol `json:"protocol"`
	// After names the task that this one follows. Its latencies and bound then count from the chain's first sensors.
	After         string        `json:"after,omitempty"`
	Cycles        int64         `json:"cycles"`
	PlannedPeriod time.Duration `json:"planned_period_ns"`
	Period        time.Duration `json:"period_ns"`
	Disagreements int64         `json:"disagreements"`
	WrongOutputs  int64         `json:"wrong_outputs"`
	MissedOutputs int64         `json:"missed_outputs"`
	LateCycles    int64         `json:"late_cycles"`
	// StaleMessages counts the late copies that a stalled plane seems to have held back, at all receivers.
	// They make no cycle late.
	StaleMessages int64 `json:"stale_messages,omitempty"`
	// Dispersals counts the cycles in which a correct replica copied its state from its peers.
	Dispersals int64 `json:"dispersals"`
	// SilentCycles counts the cycles that a correct replica skipped because it had no state.
	SilentCycles int64         `json:"silent_cycles"`
	Recoveries   []Recovery    `json:"recoveries"`
	Deadline     time.Duration `json:"deadline_ns"`
	Bound        time.Duration `json:"bound_ns"`
	Latency      Latency       `json:"latency_ns"`
	// Jitter is the greatest latency minus the least.
	Jitter time.Duration `json:"jitter_ns"`
	// Early is nil unless the task may decide early.
	Early *Early `json:"early,omitempty"`
	Spent Spent  `json:"mean_spent_ns"`
	// Execution is nil unless real hosts measured it. WCET is 0 if the records hold no topology.
	Execution *Execution    `json:"execution_ns,omitempty"`
	WCET      time.Duration `json:"wcet_ns"`
	Lateness  []Lateness    `json:"lateness,omitempty"`
	Histogram []Bin         `json:"histogram"`
	Timeline  plan.Task     `json:"-"`
}

// Spent splits the mean latency into three parts that add up to it.
type Spent struct {
	// Network is the time from each scheduled send until the required frames had arrived:
	// the sensors' values at the replicas, and a quorum of outputs at the actuator.
	Network time.Duration `json:"network"`
	// Waiting is the time spent waiting for windows to close after their frames had arrived.
	Waiting time.Duration `json:"waiting"`
	// Execution is the mean that was measured, or else the planned allowance.
	Execution time.Duration `json:"execution"`
}

// Execution summarizes how long the slowest step of each cycle took on each correct replica.
type Execution struct {
	Mean time.Duration `json:"mean"`
	Max  time.Duration `json:"max"`
}

// Lateness is one way in which one node broke the plan's timing.
type Lateness struct {
	Node  string        `json:"node"`
	Cause string        `json:"cause"`
	Times int64         `json:"times"`
	Worst time.Duration `json:"worst_ns"` // the largest overrun; 0 if it is unknown
}
