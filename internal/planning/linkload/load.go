// Package linkload computes the long-run load of each cable from a plan's tables.
package linkload

import (
	"cmp"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
)

// Cable is one direction of a cable, with rates in bit/s.
type Cable struct {
	From, To string
	Used     float64
	Rate     int64
}

// Cables lists the cables that carry traffic, the most loaded first.
func Cables(p *plan.Plan) []Cable {
	index := tablewalk.NewIndex(p, tablewalk.Options{})
	rates := SendRates(p)
	used := make([]float64, len(index.Cables))
	for i := range p.Channels {
		c := &p.Channels[i]
		rate := rates[Sender{c.Task, c.Flow, c.Pipe, c.Kind}]
		for _, hop := range index.Walk(c).Hops {
			used[hop.Cable.ID] += hop.Copies * rate
		}
	}
	specs := wire.NewModel(p.Topology)
	var cables []Cable
	for _, s := range p.Switches {
		for _, port := range s.Ports {
			rate := specs.Port(s.Name, port.Peer).Rate
			out := index.Cable(s.Name, port.Peer)
			in := index.Cable(port.Peer, s.Name)
			cables = append(cables, Cable{out.From, out.To, used[out.ID], rate})
			if !in.FromSwitch { // a switch lists its own outgoing cables
				cables = append(cables, Cable{in.From, in.To, used[in.ID], rate})
			}
		}
	}
	cables = slices.DeleteFunc(cables, func(c Cable) bool { return c.Used == 0 })
	slices.SortStableFunc(cables, func(a, b Cable) int {
		return cmp.Compare(b.Used/float64(b.Rate), a.Used/float64(a.Rate))
	})
	return cables
}

// Sender names a flow, a service's pipes of one name, or one kind of a task's messages.
type Sender struct {
	Task, Flow, Pipe string
	Kind             plan.Kind
}

// SendRates returns the bit/s that each sender puts on one channel, including
// checksums, preambles and inter-frame gaps.
func SendRates(p *plan.Plan) map[Sender]float64 {
	rates := map[Sender]float64{}
	for _, task := range p.Tasks {
		for _, round := range task.Rounds {
			rates[Sender{Task: task.Name, Kind: round.Kind}] += 8e9 * float64(protospec.CableBytes(round)) /
				float64(task.Period)
		}
	}
	for _, flow := range p.Topology.Flows {
		rates[Sender{Flow: flow.Name, Kind: plan.Flow}] = 8e9 * float64(flow.MaxFrame+afdx.WireExtra) /
			float64(flow.BAG)
	}
	for label, l := range servicespec.ByLabel(servicespec.Services(p.Topology)) {
		rates[Sender{Pipe: label, Kind: plan.Kind(l.Delivery)}] = 8e9 * float64(l.Frames*fragment.CableBytes(l.Bytes)) /
			float64(l.Period)
	}
	return rates
}
