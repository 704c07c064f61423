// Package run builds a run of a plan in the same way for the simulator, the lab and
// real hosts: its description, its flows, its faults and requests, and its nodes with
// the optional services attached.
package run

import (
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
)

// Options says how to run a plan.
type Options struct {
	Fabric record.Fabric
	// LineRate says that the lab's cables run at their planned rates.
	LineRate bool
	// Cycles counts cycles of the task with the shortest period. Zero runs until stopped.
	Cycles int64
	// Planned is the plan before the lab stretched its timeline, if it did.
	Planned *plan.Plan
	// WithoutFlows leaves the flows to the real equipment that sends them.
	WithoutFlows bool
	// BAGFactor, if above 1, multiplies every flow's BAG, for a host that cannot carry the full load.
	BAGFactor int
	// FaultySenders makes the flows' delay bounds allow for the faulty senders that the plan tolerates.
	FaultySenders bool
}

// New describes a run that has no start time yet. Call Schedule once that is known.
func New(p *plan.Plan, o Options) *record.Run {
	planned := p
	if o.Planned != nil {
		planned = o.Planned
	}
	r := record.NewRun(p, planned, o.Fabric, o.Cycles)
	if o.LineRate {
		r.LineRate, r.FormatNeeded = true, 2
	}
	if !o.WithoutFlows && len(p.Topology.Flows) > 0 {
		// Real ports send by priority only if the topology asks for it, and never under XDP.
		prioritised := o.Fabric == record.Simulator || o.Fabric != record.LabXDP && wire.NeedsPriorityQueues(p.Topology)
		analysis := netcalc.Options{FIFO: !prioritised}
		if o.FaultySenders {
			analysis.Senders = netcalc.ToleratedFaults
		}
		r.AddFlows(p, max(1, o.BAGFactor), netcalc.FlowBounds(p, analysis))
	}
	return &r
}

// CheckLength rejects a plan that has nothing to run, and a number of cycles that
// would overflow the clock. It is much cheaper than New.
func CheckLength(p *plan.Plan, cycles int64) error {
	r := record.NewRun(p, p, "", cycles)
	r.AddFlows(p, 1, nil)
	return r.CheckLength()
}

// Script lists the faults and requests that are injected into a run.
type Script struct {
	Faults   []fault.Spec
	Requests []requester.Spec
	// Rates and Seed draw the random faults, which only the simulator injects.
	Rates fault.Rates
	Seed  uint64
}

// Schedule sets the start of a run of p, and converts the script's cycles to times.
func Schedule(r *record.Run, p *plan.Plan, start time.Duration, s Script) error {
	r.Start = start
	fault.Schedule(r, s.Faults)
	fault.ScheduleCutOffs(r, p)
	if err := requester.Schedule(r, p, s.Requests); err != nil {
		return err
	}
	s.Rates.Draw(r, s.Seed)
	return nil
}

// SimulatorStart is when simulated runs start: 2020-01-01 on the TAI scale. Any time
// would do, but a real date keeps the stamps and cycle numbers realistic.
const SimulatorStart = 1577836800 * time.Second

// Simulated builds a complete run for the simulator.
func Simulated(p *plan.Plan, cycles int64, s Script) (*record.Run, error) {
	r := New(p, Options{Fabric: record.Simulator, Cycles: cycles, FaultySenders: len(s.Faults) > 0})
	if err := r.CheckLength(); err != nil {
		return nil, err
	}
	return r, Schedule(r, p, SimulatorStart, s)
}
