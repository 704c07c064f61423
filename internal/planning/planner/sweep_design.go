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

// baseline is the design of a draft that needs no placement.
func (d *draft) baseline(ctx context.Context) Design {
	problem := d.tooFewReplicas()
	if problem == "" {
		err := d.listChannels(ctx)
		if err == nil {
			return d.design()
		}
		problem, _, _ = strings.Cut(err.Error(), "\n")
	}
	design := d.hardware()
	design.Problem = problem
	return design
}

// design needs the draft's channels.
func (d *draft) design() Design {
	design := d.hardware()
	for i := range d.tasks {
		task := d.timeline(i)
		design.Bound = max(design.Bound, task.Bound)
		if task.Bound > task.Deadline || overlapping(&task) != nil {
			design.Late = append(design.Late, task.Name)
		}
	}
	return design
}

// hardware weighs and prices as section 6.3 of CrossTalk does.
func (d *draft) hardware() Design {
	planes, ends := d.topo.Network.Planes, 0
	for plane := range planes {
		ends += len(tables.Neighbours(plane, planes))
	}
	prices, replicas := &d.topo.Prices, d.computers()
	metres := float64(len(d.crossLinks)*ends/2) * prices.CrossLinkMetres
	mass := float64(replicas)*prices.ReplicaKg + metres*prices.CableKgPerMetre
	cost := float64(replicas)*prices.ReplicaUSD + metres*prices.CableUSDPerMetre + mass*prices.LaunchUSDPerKg
	// Grams and cents, so that 13.9 does not print as 13.899999999999999.
	return Design{Replicas: replicas, Mass: math.Round(mass*1000) / 1000, Cost: math.Round(cost*100) / 100}
}

// computers counts the replicas in use. Tasks that have the same ones, and too
// few, would share those that are added.
func (d *draft) computers() int {
	used, lacking := map[string]bool{}, map[string]int{}
	for i := range d.topo.Tasks {
		task := &d.topo.Tasks[i]
		replicas := timeline.Lay(d.topo, task, nil).Replicas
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
