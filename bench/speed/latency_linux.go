package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/fabric/lab"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

const (
	latencyCycles = 120
	// labSendDelay fits the capsule's periods. An early decision does not wait for it.
	labSendDelay = 6 * time.Millisecond
)

func millis(d time.Duration) float64 { return d.Seconds() * 1e3 }

// planLoop plans the topology whose first task is measured, after any adjustment.
func (b *bench) planLoop(adjust func(*topology.Topology)) (*plan.Plan, error) {
	source, shipped := topologies.Source(b.topology)
	if !shipped {
		var err error
		if source, err = os.ReadFile(b.topology); err != nil {
			return nil, err
		}
	}
	topo, err := topology.Parse(b.topology, source)
	if err != nil {
		return nil, err
	}
	if len(topo.Tasks) == 0 {
		return nil, fmt.Errorf("%s has no task to measure", b.topology)
	}
	adjust(topo)
	return planner.Route(b.ctx, topo, planner.Options{})
}

func unchanged(*topology.Topology) {}

// withoutRedundancy leaves one plane, and of the first task one sensor, one computer and one actuator.
// With a single input, an early decision is an execution on arrival.
func withoutRedundancy(topo *topology.Topology) {
	task := topo.Tasks[0]
	task.Protocol, task.Early, task.NoRejoin = topology.CrossTalk, true, true
	task.Sensors, task.Replicas, task.Actuators = task.Sensors[:1], task.Replicas[:1], task.Actuators[:1]
	task.Spares = nil
	topo.Tasks, topo.Flows = []topology.Task{task}, nil
	topo.Tolerate = topology.Tolerance{}
	topo.Network.Planes = 1
}

func benchBound(b *bench) ([]row, error) {
	p, err := b.planLoop(unchanged)
	if err != nil {
		return nil, err
	}
	task := p.Tasks[0]
	return []row{{
		what:   fmt.Sprintf("bound of %s (ms)", task.Name),
		target: "<= 5.2",
		values: []float64{millis(task.Bound)},
		detail: "as planned, with " + string(task.Protocol),
	}}, nil
}

// loopTimes holds the medians of a plan's first task, in milliseconds, for each run in the lab.
type loopTimes struct {
	plan *plan.Plan
	// From the start of the cycle, until a sensor has sent and until a replica decides.
	sensorSent, decided []float64
	// From the scheduled send of an output, until it has been sent.
	outputSent []float64
}

// measure runs the plan once, and returns the median time until an actuator has its quorum.
func (t *loopTimes) measure(b *bench) (float64, error) {
	var check *checker.Checker
	var sensorSent, decided, outputSent []float64
	begin := func(run *record.Run) func(*record.Event) {
		check = checker.New(run, nil)
		task := &run.Tasks[0].Task
		return func(e *record.Event) {
			switch {
			case e.Task != 0:
			case e.Kind == record.Committed:
				decided = append(decided, millis(task.Rounds[0].Receive.To-e.Early))
			case e.Kind == record.Sent && e.Round == 0:
				sensorSent = append(sensorSent, millis(e.At))
			case e.Kind == record.Sent && task.Rounds[e.Round].Kind == plan.Output:
				outputSent = append(outputSent, millis(e.At+e.Early-protospec.LastSend(task, e.Round)))
			}
			check.Add(e)
		}
	}
	end, err := lab.Run(b.ctx, lab.Config{
		Plan: t.plan, Cycles: latencyCycles, SendDelay: labSendDelay, Command: []string{b.xtplan, "lab", "node"},
		Log: os.Stderr, Begin: begin, Progress: func(time.Duration) {}, Note: func(string, ...any) {},
	})
	if err != nil {
		return 0, err
	}
	report := check.Finish(end)
	if report.Verdict == checker.Fail {
		return 0, fmt.Errorf("the run failed: %v", report.Reasons)
	}
	latency := report.Tasks[0].Latency.P50
	if latency == 0 || slices.Contains([]int{len(sensorSent), len(decided), len(outputSent)}, 0) {
		return 0, errors.New("no cycle was completed")
	}
	t.sensorSent = append(t.sensorSent, median(sensorSent))
	t.decided = append(t.decided, median(decided))
	t.outputSent = append(t.outputSent, median(outputSent))
	return millis(latency), nil
}

func benchLatency(b *bench) ([]row, error) {
	var ours, baseline loopTimes
	var err error
	if ours.plan, err = b.planLoop(unchanged); err != nil {
		return nil, err
	}
	if baseline.plan, err = b.planLoop(withoutRedundancy); err != nil {
		return nil, fmt.Errorf("the baseline: %w", err)
	}
	v, err := b.interleave((b.rounds+1)/2,
		func() (float64, error) { return ours.measure(b) }, func() (float64, error) { return baseline.measure(b) })
	if err != nil {
		return nil, err
	}
	task := ours.plan.Topology.Tasks[0]
	lessWCET := func(latencies []float64) (rest []float64) {
		for _, latency := range latencies {
			rest = append(rest, latency-millis(task.WCET))
		}
		return rest
	}
	part := func(what, target string, values, inBaseline []float64) row {
		detail := fmt.Sprintf("%.4g in the baseline", median(inBaseline))
		return row{what: what, target: target, values: values, detail: detail}
	}
	return []row{
		part("median of "+task.Name+" in the lab, less wcet (ms)", "<= 1", lessWCET(v[0]), lessWCET(v[1])),
		part("  until a sensor has sent", "", ours.sensorSent, baseline.sensorSent),
		part("  until a replica decides", "", ours.decided, baseline.decided),
		part("  from the end of wcet until a replica has sent", "", ours.outputSent, baseline.outputSent),
		ratio("median of "+task.Name+" in the lab", "one computer, on arrival", "<= 1.15", "ms", v[0], v[1]),
	}, nil
}
