// Package checker checks a run from its records alone, and gives the verdict.
// It shares no logic with the protocols.
package checker

import (
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// Checker collects a run's events, in any order, and turns them into a Report.
type Checker struct {
	run         *record.Run
	tasks       []*taskChecker
	flows       flowTallies
	observed    *observations
	jobs        []*jobChecker // by service; nil for a service that is not a job
	managers    managementChecker
	firstMissed map[int]record.Event // by service: the first message that a correct node missed
}

// observations holds the evidence and the timing that are collected across all tasks.
type observations struct {
	evidenceCounts
	timings
}

// New creates a checker for a run. The nodes in faulty count as faulty for the whole
// run, in addition to the nodes into which the run injected a fault.
func New(run *record.Run, faulty []string) *Checker {
	faults := map[string][]record.Fault{}
	for _, f := range run.Faults {
		faults[f.Name] = append(faults[f.Name], f)
	}
	for _, name := range faulty {
		faults[name] = []record.Fault{{Recovered: record.Forever}}
	}
	c := &Checker{
		run:         run,
		flows:       flowTallies{},
		firstMissed: map[int]record.Event{},
		managers:    managementChecker{start: run.Start, faults: faults},
	}
	c.observed = &observations{evidenceCounts{}, timings{clocks: map[string]Clock{}}}
	for i := range run.Tasks {
		c.tasks = append(c.tasks, newTaskChecker(run, i, faults, c.observed))
	}
	c.jobs = make([]*jobChecker, len(run.Services))
	for i, s := range run.Services {
		if s.Job != "" {
			c.jobs[i] = newJobChecker(s.Job, s.Outputs, run.Start, faults)
		}
	}
	return c
}

// Add processes one event.
func (c *Checker) Add(e *record.Event) {
	switch {
	case e.Kind == record.Tallied:
		c.flows.add(e)
	case e.Kind != record.Served:
		c.tasks[e.Task].add(e)
	default:
		c.addServiceEvent(e)
	}
}

// Skip ignores the cycles that began before until. It must be called before Settle.
func (c *Checker) Skip(until time.Duration) {
	for _, t := range c.tasks {
		t.next = max(0, int64((until-t.cycleZeroStart+t.Period-1)/t.Period))
	}
}

// CheckUntil checks the cycles that had ended by the given time, and frees their memory.
// No more events may be added for those cycles.
func (c *Checker) CheckUntil(by time.Duration) {
	for _, t := range c.tasks {
		t.settle(by)
	}
}

// Finish checks the cycles that had ended by end.At, and returns the report.
func (c *Checker) Finish(end record.End) *Report {
	c.CheckUntil(end.At)
	r := &Report{
		Format:           reportFormat,
		Name:             c.run.Name,
		Fabric:           c.run.Fabric,
		Verdict:          Pass,
		SendDelay:        c.run.SendDelay,
		PlannedSendDelay: c.run.PlannedSendDelay,
		Reasons:          []string{},
		Faults:           []Fault{},
		Tasks:            []Task{},
		Flows:            c.flows.results(c.run.Flows),
		Positions:        c.run.Positions,
	}
	r.Topology, _ = topology.Parse(c.run.Name, c.run.Topology) // on an error, the report only lacks its picture
	r.Suspects = c.observed.suspects()
	r.Suggested, r.Clocks = c.observed.results(r.Topology)
	if r.Topology != nil {
		r.ClockSkew = r.Topology.Network.ClockSkew
	}
	for i, f := range c.run.Faults {
		r.Faults = append(r.Faults, Fault{Name: f.Name, Kind: string(f.Kind), Rate: f.Rate})
		if i < len(end.Frames) {
			r.Faults[i].Frames = end.Frames[i]
		}
	}
	for _, t := range c.tasks {
		r.Tasks = append(r.Tasks, t.result())
		verdict, reason := t.verdict()
		if verdict != Pass {
			r.Reasons = append(r.Reasons, t.Name+": "+reason)
		}
		if verdict == Fail || r.Verdict == Pass {
			r.Verdict = verdict
		}
	}
	c.checkServices(r)
	return r
}
