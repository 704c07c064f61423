// Package checker checks a run from its records alone, and gives the verdict.
// It shares no logic with the protocols.
package checker

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// Checker collects a run's events, in any order, and turns them into a Report.
type Checker struct {
	*shared
	tasks       []*taskChecker
	flows       flowTallies
	jobs        []*jobChecker // by service; nil for a service that is not a job
	managers    managementChecker
	firstMissed map[int]record.Event // by service: the first message that a correct node missed
}

// shared is what the checks of all tasks, flows and services know or collect together.
type shared struct {
	run         *record.Run
	topo        *topology.Topology // nil if the records do not hold it
	layout      *layout.Layout     // nil if topo is
	faults      knownFaults
	quarantines quarantines
	evidence    evidence
	timings     timings
}

func (s *shared) simulated() bool { return s.run.Fabric == record.Simulator }

// comparesClocks reports whether a clock may be wrong, and the run says enough to tell which.
func (s *shared) comparesClocks() bool { return s.run.Fabric == record.Hosts && s.topo != nil }

// clockSkew needs the topology.
func (s *shared) clockSkew() time.Duration { return s.topo.Network.ClockSkew }

// tolerance returns how many nodes may be faulty in each role of a task, or in a service's if task is -1.
func (s *shared) tolerance(task int) topology.RoleTolerance {
	switch {
	case s.topo == nil:
		return topology.RoleTolerance{Sensors: 1, Replicas: 1, Actuators: 1}
	case task < 0 || task >= len(s.topo.Tasks):
		return s.topo.ToleranceOf(&topology.Task{})
	}
	return s.topo.ToleranceOf(&s.topo.Tasks[task])
}

// unknownFaults returns how many of a role's nodes may be faulty without the checker knowing it.
func (s *shared) unknownFaults(nodes []string, tolerated int) int {
	if s.run.Fabric.KnowsFaults() {
		return 0
	}
	known := len(nodes) - len(s.faults.neverFaulty(nodes))
	return max(0, tolerated-known)
}

// unknownFaultyManagers is unknownFaults for the managers.
func (s *shared) unknownFaultyManagers() int {
	return s.unknownFaults(s.managerNodes(), s.tolerance(-1).Replicas)
}

// New creates a checker for a run. The nodes in faulty count as faulty for the whole
// run, in addition to the nodes into which the run injected a fault.
func New(run *record.Run, faulty []string) *Checker {
	s := &shared{
		run:         run,
		faults:      newKnownFaults(run, faulty),
		quarantines: quarantines{entries: map[record.EntryLogged]*logWitnesses{}},
		evidence:    evidence{},
		timings:     newTimings(),
	}
	s.topo, _ = topology.Parse(run.Name, run.Topology) // the checks that need it are then listed as not made
	if s.topo != nil {
		s.layout = layout.Of(s.topo)
	}
	s.quarantines.managersNeeded = 1 + s.unknownFaultyManagers()
	c := &Checker{
		shared:      s,
		flows:       flowTallies{},
		firstMissed: map[int]record.Event{},
		managers:    managementChecker{start: run.Start, faults: s.faults},
		jobs:        make([]*jobChecker, len(run.Services)),
	}
	for i := range run.Tasks {
		c.tasks = append(c.tasks, newTaskChecker(s, i))
	}
	linkChains(c.tasks)
	for i, service := range run.Services {
		if service.Job != "" {
			c.jobs[i] = newJobChecker(service.Job, service.Outputs, run.Start, s.faults)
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

// skip ignores the cycles that began before until. It must be called before CheckUntil.
func (c *Checker) skip(until time.Duration) {
	for _, t := range c.tasks {
		t.first = max(0, int64((until-t.cycleZeroStart+t.Period-1)/t.Period))
		t.next = t.first
	}
}

// CheckUntil checks the cycles that had ended by the given time, and frees their memory.
// Of those cycles, only events about frames that missed their windows may still be added.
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
		Unchecked:        []string{},
		Faults:           []Fault{},
		Tasks:            []Task{},
		Topology:         c.topo,
		Positions:        c.run.Positions,

		LineRate:             c.run.LineRate,
		SwitchLatency:        c.run.SwitchLatency,
		PlannedSwitchLatency: c.run.PlannedSwitchLatency,
	}
	c.chargeClocks()
	r.Suspects, r.Unconfirmed = c.suspects()
	r.Suggested, r.Clocks = c.timings.results(c.topo, c.skewedClocks(r.Unconfirmed))
	if c.topo != nil {
		r.ClockSkew = c.topo.Network.ClockSkew
	}
	for i, f := range c.run.Faults {
		r.Faults = append(r.Faults, Fault{Name: f.Name, Kind: string(f.Kind), Rate: f.Rate})
		if i < len(end.Frames) {
			r.Faults[i].Frames = end.Frames[i]
		}
	}
	for _, t := range c.tasks {
		t.judge(r)
	}
	c.checkFlows(r)
	c.checkServices(r)
	r.Span = c.span(r.Flows)
	return r
}

// span returns the time from the first checked cycle to the last. Without tasks, it goes by the flows' frames.
func (c *Checker) span(flows []Flow) Span {
	span := Span{OpenEnded: c.run.Cycles == 0}
	found := false
	for _, t := range c.tasks {
		if t.counts.Cycles == 0 {
			continue
		}
		from := t.start(t.first) - c.run.Start
		if !found || from < span.From {
			span.From = from
		}
		found = true
		span.To = max(span.To, t.start(t.next)-c.run.Start)
	}
	if len(c.tasks) == 0 {
		for _, f := range flows {
			span.To = max(span.To, time.Duration(f.Sent)*f.BAG)
		}
	}
	return span
}
