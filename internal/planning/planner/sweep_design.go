package planner

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/planning/tables"
	"github.com/xtplan/xtplan/internal/planning/timeline"
)

func (d *draft) tooFewReplicas() (problem string) {
	for _, task := range d.topo.Tasks {
		need := task.Protocol.Replicas(d.topo.Tolerate.Nodes)
		have := len(task.Replicas) + len(task.Spares)
		if have < need {
			return fmt.Sprintf("task %q takes %d replicas, and has %d; add spares", task.Name, need, have)
		}
	}
	return ""
}

// baseline returns the design of a draft whose protocol needs no cross-links.
func (d *draft) baseline(ctx context.Context) Design {
	problem := d.tooFewReplicas()
	if problem == "" {
		err := d.routeTasks(ctx)
		if err == nil {
			return d.design()
		}
		problem, _, _ = strings.Cut(err.Error(), "\n")
	}
	design := d.hardware()
	design.Problem = problem
	return design
}

// design returns the draft's hardware and timing. The tasks must already be routed.
func (d *draft) design() Design {
	design := d.hardware()
	for i := range d.tasks {
		task := d.timeline(i)
		design.Bound = max(design.Bound, task.Bound)
		if task.Bound > task.Deadline || overlappingRound(&task) != nil {
			design.Late = append(design.Late, task.Name)
		}
	}
	return design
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
		lacking[group] = max(lacking[group], task.Protocol.Replicas(d.topo.Tolerate.Nodes)-len(replicas))
	}
	count := len(used)
	for _, n := range lacking {
		count += n
	}
	return count
}
