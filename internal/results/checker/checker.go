// Package checker judges a run from its records alone. It shares no logic with
// the protocols.
package checker

import (
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// Checker takes a run's events in any order.
type Checker struct {
	run     *record.Run
	tasks   []*tally
	flows   flowTallies
	seen    *observations
	jobs    []*jobTally // by service; nil for the others
	managed management
	missed  map[int]record.Event // the first of each service
}

// observations is what the tasks gather together.
type observations struct {
	testimonies
	timings
}

// New starts on a run. The nodes in faulty count as faulty throughout, besides
// those on which the run put a fault.
func New(run *record.Run, faulty []string) *Checker {
	faults := map[string][]record.Fault{}
	for _, f := range run.Faults {
		faults[f.Name] = append(faults[f.Name], f)
	}
	for _, name := range faulty {
		faults[name] = []record.Fault{{Recovered: record.Forever}}
	}
	c := &Checker{
		run:     run,
		flows:   flowTallies{},
		missed:  map[int]record.Event{},
		managed: management{start: run.Start, faults: faults},
	}
	c.seen = &observations{testimonies{}, timings{clocks: map[string]Clock{}}}
	for i := range run.Tasks {
		c.tasks = append(c.tasks, newTally(run, i, faults, c.seen))
	}
	c.jobs = make([]*jobTally, len(run.Services))
	for i, s := range run.Services {
		if s.Job != "" {
			c.jobs[i] = newJobTally(s.Job, s.Outputs, run.Start, faults)
		}
	}
	return c
}

// Add takes one event.
func (c *Checker) Add(e *record.Event) {
	switch {
	case e.Kind == record.Tallied:
		c.flows.add(e)
	case e.Kind != record.Served:
		c.tasks[e.Task].add(e)
	default:
		c.served(e)
	}
}

// Skip leaves out the cycles that began before then. It comes before any Settle.
func (c *Checker) Skip(until time.Duration) {
	for _, t := range c.tasks {
		t.next = max(0, int64((until-t.zero+t.Period-1)/t.Period))
	}
}

// Settle frees the memory of the cycles that were over by then. No more events
// may come for them.
func (c *Checker) Settle(by time.Duration) {
	for _, t := range c.tasks {
		t.settle(by)
	}
}

// Finish judges the cycles that were over by end.At.
func (c *Checker) Finish(end record.End) *Report {
	c.Settle(end.At)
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
	r.Topology, _ = topology.Parse(c.run.Name, c.run.Topology) // a report can do without its picture
	r.Suspects = c.seen.suspects()
	r.Suggested, r.Clocks = c.seen.results(r.Topology)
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
	c.judgeServices(r)
	return r
}
