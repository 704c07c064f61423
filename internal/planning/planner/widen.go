package planner

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/schedule"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// maxWidenings bounds how often windows are widened. A wider window moves the rounds behind
// it, which may then meet other traffic.
const maxWidenings = 6

// maxRulesToWiden keeps the largest networks quick to plan, since each widening takes two analyses.
const maxRulesToWiden = 100_000

// widenForFaults makes room in CrossTalk's windows for what faulty senders add. The topology's
// delays describe correct traffic, but a faulty sensor can send its entry rule's whole burst at
// the last moment, and every replica must still get all of it in time.
//
// The replicas split if an agreement window is too narrow, so that is always widened to its proved
// bound. The task's other windows are widened only if they are proved without faulty senders. It must then
// still meet its deadline and have its cores, or its windows stay as they are, for the verdict to name.
func widenForFaults(ctx context.Context, p *plan.Plan) {
	rules := 0
	for _, s := range p.Switches {
		rules += len(s.Rules)
	}
	topo := p.Topology
	hasFaultySenders := topo.Tolerate.Nodes > 0 || slices.ContainsFunc(topo.Tasks, func(t topology.Task) bool {
		f := topo.ToleranceOf(&t)
		return f.Sensors+f.Replicas+f.Actuators > 0
	})
	if !hasFaultySenders || !slices.ContainsFunc(p.Tasks, hasAgreementRound) || rules > maxRulesToWiden {
		return
	}

	latencies := latenciesByTask(p)
	transits := make([]timeline.Allowances, len(p.Tasks))
	for range maxWidenings {
		if ctx.Err() != nil {
			return
		}
		needed := transitsForFaults(p)
		tasks, widened := slices.Clone(p.Tasks), false
		for i, task := range p.Tasks {
			if needed[task.Name] == nil {
				continue
			}
			needs := needed[task.Name].AtLeast(transits[i])
			wider := rebuildTimeline(p.Topology, p, i, latencies[task.Name], needs)
			if wider.Bound <= protospec.OwnDeadline(&task) && checkPeriod(&wider) == nil &&
				(!wider.Rejoin || rejoinFits(&wider)) {
				tasks[i], transits[i], widened = wider, needs, true
			}
		}
		if !widened {
			return
		}
		for i := range tasks {
			tasks[i].Offset, tasks[i].Cores = 0, nil
		}
		if !schedule.Assign(ctx, tasks, p.Topology.Schedule, scheduleSteps) {
			return
		}
		for i, task := range tasks { // a wider window also delays the tasks that follow
			if missesItsDeadline(task) && !missesItsDeadline(p.Tasks[i]) {
				return
			}
		}
		p.Tasks = tasks
		setGates(p)
	}
}

func hasAgreementRound(task plan.Task) bool { return task.Rounds[0].Accept != nil }

// transitsForFaults returns, by task, the time that each round to be widened must allow for the network.
func transitsForFaults(p *plan.Plan) map[string]timeline.Allowances {
	faulty, err := timing.Bounds(p, netcalc.ToleratedFaults, timing.Options{})
	if err != nil {
		return nil
	}
	correct := sync.OnceValues(func() (*timing.Result, error) {
		return timing.Bounds(p, netcalc.ServicesBabble, timing.Options{})
	})
	needed, next := map[string]timeline.Allowances{}, 0
	for _, task := range p.Tasks {
		for _, planned := range task.Rounds {
			r, index := faulty.Rounds[next], next
			next++
			if r.Transit <= r.TransitAllowed || r.Transit >= task.Period || !hasAgreementRound(task) {
				continue
			}
			if planned.Accept == nil {
				if without, err := correct(); err != nil || !without.Rounds[index].Holds() {
					continue
				}
			}
			if needed[task.Name] == nil {
				needed[task.Name] = timeline.Allowances{}
			}
			needed[task.Name][r.Name] = timeline.Allowance{Transit: units.RoundUp(r.Transit)}
		}
	}
	return needed
}

// widenedTransits returns what widenForFaults, or an editor, gave a task's rounds beyond their declared delays.
func widenedTransits(p *plan.Plan, task int, latencies timeline.Latencies) timeline.Allowances {
	declared := rebuildTimeline(p.Topology, p, task, latencies, nil)
	transit := func(r plan.Round) time.Duration { return timeline.Transit(r, p.Topology.Network.ClockSkew) }
	transits := timeline.Allowances{}
	for i, r := range p.Tasks[task].Rounds {
		if i < len(declared.Rounds) && transit(r) > transit(declared.Rounds[i]) {
			transits[r.Name] = timeline.Allowance{Transit: transit(r)}
		}
	}
	return transits
}

// rebuildTimeline computes the timeline of one of p's tasks again, under the given topology. It
// keeps the protocol and the variant, because the policers were sized for those.
func rebuildTimeline(
	topo *topology.Topology, p *plan.Plan, task int, latencies timeline.Latencies, transits timeline.Allowances,
) plan.Task {
	spec, planned := topo.Tasks[task], &p.Tasks[task]
	spec.Protocol = planned.Protocol
	spec.NoRejoin = !planned.Rejoin
	spec.Sensors = protospec.Senders(&spec, planned)
	spec.IGOR = topology.IGOROptions{Filtering: &planned.Filtering, Broadcast: planned.Broadcast}
	return timeline.BuildWider(topo, &spec, latencies, transits)
}

func latenciesByTask(p *plan.Plan) map[string]timeline.Latencies {
	latencies := map[string]timeline.Latencies{}
	for _, c := range p.Channels {
		if latencies[c.Task] == nil {
			latencies[c.Task] = timeline.Latencies{}
		}
		latencies[c.Task][c.Kind] = max(latencies[c.Task][c.Kind], c.Latency)
	}
	return latencies
}
