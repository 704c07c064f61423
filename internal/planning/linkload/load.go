// Package linkload works out what each cable carries, by following a plan's tables.
package linkload

import (
	"cmp"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/dedup"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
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

// An end is a port of a switch, and what comes in and goes out there.
type end struct {
	from, to string
	far      *end // nil where the peer is a node
	rules    map[uint16]*plan.Rule
	ports    map[int]*end // of the same switch
	in, out  float64      // bit/s; in is kept for nodes only
}

// Cables lists the cables that carry anything, the most loaded first.
func Cables(p *plan.Plan) []Cable {
	ends, byName := connect(p)
	sent, position := SendRates(p), servicespec.Homes(p.Topology)
	leaders := dedup.Leaders(p)
	for _, c := range p.Channels {
		if entry := byName[[2]string{position[c.Source] + "@" + c.Plane, c.Source}]; entry != nil {
			rate := sent[Sender{c.Task, c.Flow, c.Pipe, c.Kind}]
			entry.in += rate
			// A route has no more legs than stops plus one, and crosses each plane once.
			spread(entry, c.VL, rate, (len(c.Via)+1)*len(p.Switches), leaders)
		}
	}
	harness := NewHarness(p.Topology)
	var cables []Cable
	for _, e := range ends {
		rate := harness.Between(e.from, e.to).Rate
		cables = append(cables, Cable{e.from, e.to, e.out, rate}, Cable{e.to, e.from, e.in, rate})
	}
	cables = slices.DeleteFunc(cables, func(c Cable) bool { return c.Used == 0 })
	slices.SortStableFunc(cables, func(a, b Cable) int { return cmp.Compare(b.Used/float64(b.Rate), a.Used/float64(a.Rate)) })
	return cables
}

func connect(p *plan.Plan) ([]*end, map[[2]string]*end) {
	var ends []*end
	byName := map[[2]string]*end{}
	for _, s := range p.Switches {
		ports := map[int]*end{}
		for _, port := range s.Ports {
			e := &end{from: s.Name, to: port.Peer, rules: map[uint16]*plan.Rule{}, ports: ports}
			ends, ports[port.Port], byName[[2]string{e.from, e.to}] = append(ends, e), e, e
		}
		for i, rule := range s.Rules {
			if e := ports[rule.In]; e != nil {
				e.rules[rule.VL] = &s.Rules[i]
			}
		}
	}
	for _, e := range ends {
		e.far = byName[[2]string{e.to, e.from}]
	}
	return ends, byName
}

// spread follows every copy of a frame, one hop at a time. Copies that arrive
// together move on as one, and maxHops ends a loop in a plan edited by hand.
func spread(entry *end, vl uint16, rate float64, maxHops int, leaders map[*plan.Rule]*plan.Rule) {
	type arrival struct {
		at   *end
		vl   uint16
		rate float64
	}
	wave, next := []arrival{{entry, vl, rate}}, []arrival(nil)
	var passed []*plan.Rule
	for ; len(wave) > 0 && maxHops > 0; maxHops-- {
		for _, a := range wave {
			rule := a.at.rules[a.vl]
			if rule == nil {
				continue
			}
			if leader := leaders[rule]; leader != nil {
				if slices.Contains(passed, leader) {
					continue
				}
				passed, a.rate = append(passed, leader), rate
			}
			for _, port := range rule.Out {
				e := a.at.ports[port]
				if e == nil {
					continue
				}
				e.out += a.rate
				onward := arrival{e.far, cmp.Or(rule.SetVL, a.vl), a.rate}
				if i := slices.IndexFunc(next, func(n arrival) bool { return n.at == onward.at && n.vl == onward.vl }); i >= 0 {
					next[i].rate += a.rate
				} else if e.far != nil {
					next = append(next, onward)
				}
			}
		}
		wave, next = next, wave[:0]
	}
}

// Sender names a flow, a service's pipes of one name, or one kind of a task's messages.
type Sender struct {
	Task, Flow, Pipe string
	Kind             plan.Kind
}

// SendRates gives the bit/s that a source puts on one channel, with checksums,
// preambles and gaps.
func SendRates(p *plan.Plan) map[Sender]float64 {
	rates := map[Sender]float64{}
	for _, task := range p.Tasks {
		for _, round := range task.Rounds {
			rates[Sender{Task: task.Name, Kind: round.Kind}] += 8e9 * float64(protospec.CableBytes(round)) / float64(task.Period)
		}
	}
	for _, flow := range p.Topology.Flows {
		rates[Sender{Flow: flow.Name, Kind: plan.Flow}] = 8e9 * float64(flow.MaxFrame+afdx.WireExtra) / float64(flow.BAG)
	}
	for label, l := range servicespec.ByLabel(servicespec.Services(p.Topology)) {
		rates[Sender{Pipe: label, Kind: plan.Kind(l.Way)}] = 8e9 * float64(l.Frames*fragment.CableBytes(l.Bytes)) / float64(l.Period)
	}
	return rates
}
