package planner

import (
	"context"
	"maps"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/hopdelay"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/schedule"
	"github.com/xtplan/xtplan/internal/planning/timeline"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// withNominalDelays returns a topology with derived timing as it is planned: each hop's
// delay is a full frame's time over it. A link has one delay, that of its slower direction. Any
// other topology is returned as it is.
func withNominalDelays(topo *topology.Topology) *topology.Topology {
	if topo.Network.Timing != topology.Derived {
		return topo
	}
	nominal := *topo
	net := &nominal.Network
	net.SwitchDelay = hopdelay.Nominal(net.SwitchLatency, 0, net.Rate)
	net.CrossLinkDelay = net.SwitchDelay
	net.Links = slices.Clone(net.Links)
	for i, link := range net.Links {
		rate := link.Rate
		if rate == 0 {
			rate = net.Rate
		}
		latency := max(net.SwitchAt(link.Between[0]).Latency, net.SwitchAt(link.Between[1]).Latency)
		net.Links[i].Delay = hopdelay.Nominal(latency, link.Propagation, rate)
	}
	return &nominal
}

// Windows and bounds depend on each other: windows place the rounds in time, and the rounds that
// meet set the bounds. In the first passes each window takes its bound, even if that is lower than
// before. After those, windows only grow, and by more than is needed, so that the passes end.
const (
	freePasses      = 6
	maxDerivePasses = 24
	// a window is one part in this many wider than its bound, since the analysis overshoots as it iterates
	marginDivisor   = 100
	deriveOvershoot = 0.02 // of a bound, for each pass after the free ones
)

// deriveWindows makes every window of p as wide as its proved bound. If no such windows are
// found, p keeps the last that were tried, and the verdict says what is wrong with them.
func deriveWindows(ctx context.Context, p *plan.Plan) {
	latencies := latenciesByTask(p)
	var allowed map[string]timeline.Allowances // by the name of a task or a service
	var best *plan.Plan
	for pass := 0; pass < maxDerivePasses && ctx.Err() == nil; pass++ {
		bounds, err := timing.Bounds(p, netcalc.ToleratedFaults, timing.Options{Tight: true, AssumeWindows: true})
		if err != nil {
			return
		}
		if pass > 0 && allHold(bounds) && (best == nil || isQuicker(p, best)) && isConfirmed(p) {
			best = new(*p)
		}
		if outgrowsAPeriod(p, bounds.Rounds) {
			break
		}
		next := allowancesFor(bounds.Rounds, allowed, pass-freePasses)
		settled := maps.EqualFunc(next, allowed, maps.Equal)
		if best != nil && (settled || pass >= freePasses) {
			break
		}
		allowed = next
		p.Tasks = slices.Clone(p.Tasks)
		for i, task := range p.Tasks {
			p.Tasks[i] = rebuildTimeline(p.Topology, p, i, latencies[task.Name], allowed[task.Name])
			p.Tasks[i].Offset, p.Tasks[i].Cores = task.Offset, task.Cores
		}
		p.Services = slices.Clone(p.Services)
		for i, spec := range servicespec.Services(p.Topology) {
			if allowance, ordered := allowed[serviceKey(spec.Name)]["agreement"]; ordered {
				p.Services[i] = timeline.DeriveService(&p.Topology.Network, &spec, allowance)
			}
		}
		// New offsets make other rounds meet, so they are the last resort. Those in a chain follow from its windows.
		if hasChains(p.Topology) || !schedule.StillFits(p.Tasks) {
			schedule.Assign(ctx, p.Tasks, p.Topology.Schedule, scheduleSteps)
		}
		setGates(p)
	}
	if best != nil {
		*p = *best
	}
}

func allHold(bounds *timing.Result) bool {
	return !slices.ContainsFunc(bounds.Rounds, func(r netcalc.Round) bool { return !r.Holds() })
}

// isConfirmed repeats the analysis as verify will, assuming nothing of the windows.
func isConfirmed(p *plan.Plan) bool {
	bounds, err := timing.Bounds(p, netcalc.ToleratedFaults, timing.Options{})
	return err == nil && allHold(bounds)
}

// serviceKey keeps a service's allowances apart from those of a task with the same name.
func serviceKey(name string) string { return "\x00" + name }

// allowancesFor turns bounds into allowances, in whole microseconds. If overshoots is 0 or more,
// none falls below the one before.
func allowancesFor(
	rounds []netcalc.Round, before map[string]timeline.Allowances, overshoots int,
) map[string]timeline.Allowances {
	allow := func(bound, earlier time.Duration) time.Duration {
		bound += bound / marginDivisor
		switch {
		case overshoots < 0:
		case bound <= earlier:
			return earlier
		default:
			bound += time.Duration(float64(bound) * deriveOvershoot * float64(overshoots))
		}
		return units.RoundUp(bound)
	}
	next := map[string]timeline.Allowances{}
	for _, r := range rounds {

		name := keyOf(r)
		if next[name] == nil {
			next[name] = timeline.Allowances{}
		}
		earlier := before[name][r.Name]
		next[name][r.Name] = timeline.Allowance{
			Send: allow(r.Send, earlier.Send), Transit: allow(r.Transit, earlier.Transit),
		}
	}
	return next
}

// outgrowsAPeriod reports whether a round needs a window longer than its period, or has no bound.
// Its cycles would then delay each other, and wider windows would only grow without end.
func outgrowsAPeriod(p *plan.Plan, rounds []netcalc.Round) bool {
	periods := map[string]time.Duration{}
	for _, task := range p.Tasks {
		periods[task.Name] = task.Period
	}
	for _, service := range p.Services {
		periods[serviceKey(service.Name)] = service.Period
	}
	return slices.ContainsFunc(rounds, func(r netcalc.Round) bool {
		return max(r.Send, r.Transit) >= periods[keyOf(r)]
	})
}

func keyOf(r netcalc.Round) string {
	if r.Index < 0 {
		return serviceKey(r.Task)
	}
	return r.Task
}

func isQuicker(a, b *plan.Plan) bool {
	var difference time.Duration
	for i := range a.Tasks {
		difference += a.Tasks[i].EndToEnd() - b.Tasks[i].EndToEnd()
	}
	return difference < 0
}

// dropLateRejoins sets NoRejoin for the tasks whose optional state exchange ends too late for their
// next cycle, now that their windows are derived. It reports whether it found one.
func dropLateRejoins(p *plan.Plan, specs []topology.Task) (dropped bool) {
	for i := range p.Tasks {
		if task := &p.Tasks[i]; task.Rejoin && !specs[i].NoRejoin && !rejoinFits(task) {
			specs[i].NoRejoin, dropped = true, true
		}
	}
	return dropped
}
