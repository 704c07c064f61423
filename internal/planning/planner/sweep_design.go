package planner

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/internal/planning/timeline"
)

func (d *draft) tooFewReplicas() (problem string) {
	for _, task := range d.topo.Tasks {
		need := task.Protocol.Replicas(d.topo.ToleranceOf(&task).Replicas)
		have := len(task.Replicas) + len(task.Spares)
		if have < need {
			return fmt.Sprintf("task %q takes %d replicas, and has %d; add spares", task.Name, need, have)
		}
	}
	return ""
}

// baseline returns the design of a draft whose protocol needs no cross-links.
func (d *draft) baseline(ctx context.Context, opts Options) Design {
	problem := d.tooFewReplicas()
	if problem == "" {
		err := d.routeTasks(ctx)
		if err == nil {
			err = d.placeCrossLinks(ctx, opts) // it keeps those that are installed, which services may use
		}
		if err == nil {
			design := d.withoutCrossLinks().design()
			d.judge(ctx, &design, opts)
			return design
		}
		problem, _, _ = strings.Cut(err.Error(), "\n")
	}
	design := d.hardware()
	design.Problem = problem
	return design
}

func (d *draft) withoutCrossLinks() *draft {
	bare := *d
	bare.crossLinks = nil
	return &bare
}

// design returns the draft's hardware, and its timing by the declared delays. The tasks must already be routed.
func (d *draft) design() Design {
	design := d.hardware()
	for _, task := range d.timelines() {
		design.Bound = max(design.Bound, task.EndToEnd())
		if missesItsDeadline(task) || overlappingRound(&task) != nil {
			design.Late = append(design.Late, task.Name)
		}
	}
	design.lateAsDeclared = design.Late
	return design
}

// judge gives a design the verdict, the bound and the late tasks of the plan that Route would
// make of the draft. The draft itself stays as it is, for the next budget.
func (d *draft) judge(ctx context.Context, design *Design, opts Options) {
	scratch := *d
	scratch.crossLinks = slices.Clone(d.crossLinks)
	p, err := scratch.finish(ctx, d.topo, Options{StepLimit: opts.StepLimit, DeclaredWindows: opts.DeclaredWindows})
	if err != nil {
		reason, _, _ := strings.Cut(err.Error(), "\n")
		design.Timing = timing.NotProved
		design.TimingSummary = "there is no plan to check: " + reason
		if len(design.Late) > 0 || errors.Is(err, ErrPeriodTooShort) {
			design.Timing = timing.Violated
		}
		return
	}
	report := timing.Judge(p, timing.Options{})
	design.Timing = report.Verdict
	design.TimingSummary = report.Summary
	design.Late = nil
	for _, task := range p.Tasks {
		design.Bound = max(design.Bound, task.EndToEnd())
		if report.Of(task.Name) == timing.Violated {
			design.Late = append(design.Late, task.Name)
		}
	}
}

// hardware computes mass and cost as in section 6.3 of the CrossTalk paper.
func (d *draft) hardware() Design {
	planes, ends := d.topo.Network.Planes, 0
	for plane := range planes {
		ends += len(tables.AdjacentPlanes(plane, planes))
	}
	prices, replicas := &d.topo.Prices, d.countComputers()
	metres := float64(len(d.crossLinks)*ends/2) * prices.CrossLinkMetres
	mass := float64(replicas)*prices.ReplicaKg + metres*prices.CableKgPerMetre
	cost := float64(replicas)*prices.ReplicaUSD + metres*prices.CableUSDPerMetre + mass*prices.LaunchUSDPerKg
	// Round to grams and cents, so that 13.9 does not print as 13.899999999999999.
	return Design{Replicas: replicas, Mass: math.Round(mass*1000) / 1000, Cost: math.Round(cost*100) / 100}
}

// countComputers counts the replicas in use, and those that would have to be added. Tasks
// that have the same replicas are assumed to share the added ones.
func (d *draft) countComputers() int {
	used, lacking := map[string]bool{}, map[string]int{}
	for i := range d.topo.Tasks {
		task := &d.topo.Tasks[i]
		replicas := timeline.Build(d.topo, task, nil).Replicas
		for _, name := range replicas {
			used[name] = true
		}
		group := fmt.Sprintf("%q", slices.Sorted(slices.Values(replicas)))
		need := task.Protocol.Replicas(d.topo.ToleranceOf(task).Replicas)
		lacking[group] = max(lacking[group], need-len(replicas))
	}
	count := len(used)
	for _, n := range lacking {
		count += n
	}
	return count
}
