package advisor

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
)

// mostCopies is where the search gives up. Where 8 are too few, cables lose a tenth of all frames.
const mostCopies = 8

// search finds the cheapest design for one task, alone on the network.
type search struct {
	demands
	ctx      context.Context
	topo     *topology.Topology
	spec     topology.Task
	progress func(task string, d Design)

	compared map[Design][]planner.Comparison
	verdicts map[trial]verdict
	err      error

	best     *offer
	rejected []rejection
}

// trial is a design on a network that has all its noise, or less.
type trial struct {
	Design
	noLoss, noCorruption bool
}

// verdict is empty for a design that is enough.
type verdict struct {
	why    string
	chance bool // only the target speaks against it
}

type rejection struct {
	offer
	verdict
}

func (s *search) run() {
	s.best, s.rejected = nil, nil
	told := map[topology.Protocol]string{}
	for replicas := 1; replicas <= len(s.spec.Replicas)+len(s.spec.Spares) && s.best == nil; replicas++ {
		for _, o := range s.plainOffers(replicas) {
			if s.err != nil || s.best != nil && cheaper(o, *s.best) >= 0 {
				break
			}
			d, protocol := o.Design, o.Design.Protocol
			if protospec.Benign(protocol) && s.assumes(topology.Corruption) && s.objection(d) != "" {
				if d.Repeats = 2; s.objection(d) == "" && told[protocol] == "" {
					s.rejected = append(s.rejected, rejection{o, verdict{why: s.objection(o.Design)}})
					told[protocol] = s.objection(o.Design)
				}
			}
			if why := s.objection(d); why == "" {
				s.reinforce(d)
			} else if told[protocol] != why {
				s.rejected = append(s.rejected, rejection{o, verdict{why: why}})
				told[protocol] = why
			}
		}
	}
	slices.SortStableFunc(s.rejected, func(a, b rejection) int { return cheaper(a.offer, b.offer) })
	if s.best != nil {
		s.rejected = slices.DeleteFunc(s.rejected, func(r rejection) bool { return cheaper(r.offer, *s.best) > 0 })
		return
	}
	for _, p := range topology.Protocols() {
		d := Design{Protocol: p, Replicas: p.Replicas(s.f), Copies: 1, Repeats: 1}
		if have := len(s.spec.Replicas) + len(s.spec.Spares); d.Replicas > have {
			s.rejected = append(s.rejected, rejection{
				offer{Design: d},
				verdict{why: fmt.Sprintf("the task has only %d replicas and spares", have)},
			})
		}
	}
}

// plainOffers lists the protocols for that many replicas, with no reduction, the cheapest first.
func (s *search) plainOffers(replicas int) (offers []offer) {
	for _, p := range slices.Backward(topology.Protocols()) {
		if replicas < p.Replicas(s.f) || (p == topology.NoRep) != (replicas == 1) {
			continue
		}
		d := Design{Protocol: p, Replicas: replicas, Copies: 1, Repeats: 1}
		if p != topology.SGBB {
			offers = append(offers, s.offer(d))
			continue
		}
		// More rounds than a chain of relays can use only do what copies do.
		for d.Rounds = 2; d.Rounds <= max(2, min(s.f+1, replicas-1)); d.Rounds++ {
			offers = append(offers, s.offer(d))
		}
	}
	slices.SortStableFunc(offers, cheaper)
	return offers
}

func (s *search) offer(d Design) offer {
	// One comparison serves all the protocols.
	shared := d
	shared.Protocol = topology.IGOR
	if s.compared[shared] == nil {
		topo, spec := *s.topo, shared.on(s.topo, s.spec)
		spec.Replicas = slices.Concat(s.spec.Replicas, s.spec.Spares)[:d.Replicas]
		spec.Spares = nil
		topo.Tasks = []topology.Task{spec}
		rows, err := planner.Compare(s.ctx, &topo, planner.Options{})
		if s.err = cmp.Or(s.err, err); err != nil {
			return offer{Design: d}
		}
		s.compared[shared] = rows
	}
	o := offer{Design: d, Comparison: s.compared[shared][slices.Index(topology.Protocols(), d.Protocol)]}
	if d.Protocol == topology.CrossTalk && s.g > 0 && len(s.topo.Network.CrossLinks.At) <= s.g {
		o.cabling = 1
	}
	return o
}

// reinforce adds the fewest reductions with which a design meets the target. To
// tell which it needs, it tries it on a network without the noise that they answer.
func (s *search) reinforce(d Design) {
	if s.accept(d) || !s.judge(trial{Design: d}).chance {
		return
	}
	quiet := func(d Design) verdict { return s.judge(trial{d, s.FrameLoss > 0, s.FrameCorruption > 0}) }
	if quiet(d).chance && d.Repeats == 1 && protospec.Benign(d.Protocol) && s.replicasMiscompute() {
		if d.Repeats = 2; s.accept(d) {
			return
		}
	}
	if v := quiet(d); v.why != "" {
		s.rejected[len(s.rejected)-1].verdict = v // the noise is beside the point
		return
	}
	guard := s.FrameCorruption > 0 && d.Protocol != topology.SGBB // which has a hash of its own
	if guard && s.judge(trial{Design: d, noLoss: s.FrameLoss > 0}).chance {
		if d.Hash = true; s.accept(d) {
			return
		}
	}
	for d.Copies < mostCopies && s.judge(trial{Design: d}).chance {
		if d.Copies++; s.accept(d) {
			return
		}
	}
}

func (s *search) replicasMiscompute() bool {
	rates := &s.topo.FailureRates
	return slices.ContainsFunc(append(slices.Collect(maps.Values(rates.Except)), rates.Nodes),
		func(r map[topology.Fault]float64) bool { return r[topology.Corruption] > 0 })
}

// accept reports whether there is no call to go on from a design: it is enough, or no longer the cheapest.
func (s *search) accept(d Design) bool {
	o := s.offer(d)
	if s.err != nil || s.best != nil && cheaper(o, *s.best) >= 0 {
		return true
	}
	if v := s.judge(trial{Design: d}); v.why != "" {
		s.rejected = append(s.rejected, rejection{o, v})
		return false
	}
	s.best = &o
	return true
}

func (s *search) judge(t trial) verdict {
	v, known := s.verdicts[t]
	if known {
		return v
	}
	o := s.offer(t.Design)
	if v.why = o.Problem; v.why == "" && !s.perfect() && s.err == nil {
		s.progress(s.spec.Name, t.Design)
		p := *o.Plan
		if p.Topology = new(*p.Topology); t.noLoss {
			p.Topology.Assume.FrameLoss = 0
		}
		if t.noCorruption {
			p.Topology.Assume.FrameCorruption = 0
		}
		// The plan that is advised in the end is verified.
		r, err := reliability.Task(s.ctx, &p, 0, reliability.Options{Target: s.Target, Proved: true})
		s.err, v = cmp.Or(s.err, err, s.ctx.Err()), s.weigh(r)
	}
	s.verdicts[t] = v
	return v
}

// weigh holds the upper bound against the target.
func (w demands) weigh(r reliability.Result) verdict {
	var why string
	low, high := r.Hour.Decimal(3)
	floor, _ := probcheck.Bounds{Low: r.Hour.High - r.Open}.Decimal(3)
	switch {
	case r.Hour.High <= w.Target:
		return verdict{}
	case r.Hour.Low > w.Target:
		why = fmt.Sprintf("it fails with at least %s an hour", low)
	case r.Hour.High-r.Open > w.Target:
		why = fmt.Sprintf("its upper bound is at least %s an hour", floor)
	default:
		why = fmt.Sprintf("its upper bound came down only to %s an hour", high)
	}
	if len(r.Causes) > 0 {
		why += ", mostly as " + r.Causes[0].Name
	}
	return verdict{why, true}
}
