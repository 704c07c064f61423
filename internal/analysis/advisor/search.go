package advisor

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
)

// maxCopies is where the search gives up. If 8 copies are too few, cables lose a tenth of all frames.
const maxCopies = 8

// search finds the cheapest design for one task, as if it were alone on the network.
type search struct {
	requirements
	ctx      context.Context
	topo     *topology.Topology
	spec     topology.Task
	progress func(task string, d Design)

	compared map[Design][]planner.Comparison
	verdicts map[trial]rejectionReason
	// unprovedTogether has the reason for each design that is proved alone, but not beside the other tasks.
	unprovedTogether map[Design]string
	err              error

	// onlyProved says that designs whose timing is not proved are rejected.
	onlyProved bool
	best       *candidate
	rejected   []rejection
}

// trial is a design to be evaluated, optionally on a network without frame loss or corruption.
type trial struct {
	Design
	noLoss, noCorruption bool
}

// rejectionReason is the reason why a design is rejected. It is empty for a sufficient design.
type rejectionReason struct {
	why          string
	missesTarget bool // the only fault of the design is that it misses the target probability
	unproved     bool // its timing is not proved, and it was examined no further
}

type rejection struct {
	candidate
	rejectionReason
}

// run finds the cheapest sufficient design whose timing is proved, or else the cheapest
// whose timing is not violated.
func (s *search) run() {
	s.onlyProved = true
	s.findCheapest()
	if s.best == nil && slices.ContainsFunc(s.rejected, func(r rejection) bool { return r.unproved }) {
		s.onlyProved = false
		s.findCheapest()
	}
}

func (s *search) findCheapest() {
	s.best, s.rejected = nil, nil
	reasonByProtocol := map[topology.Protocol]string{}
	for replicas := 1; replicas <= len(s.spec.Replicas)+len(s.spec.Spares) && s.best == nil; replicas++ {
		for _, o := range s.baseCandidates(replicas) {
			if s.err != nil || s.best != nil && compareCost(o, *s.best) >= 0 {
				break
			}
			d, protocol := o.Design, o.Design.Protocol
			if protospec.Benign(protocol) && s.assumes(topology.Corruption) && s.whyUnsafe(d) != "" {
				if d.Repeats = 2; s.whyUnsafe(d) == "" && reasonByProtocol[protocol] == "" {
					s.rejected = append(s.rejected, rejection{o, rejectionReason{why: s.whyUnsafe(o.Design)}})
					reasonByProtocol[protocol] = s.whyUnsafe(o.Design)
				}
			}
			if why := s.whyUnsafe(d); why == "" {
				s.addReductions(d)
			} else if reasonByProtocol[protocol] != why {
				s.rejected = append(s.rejected, rejection{o, rejectionReason{why: why}})
				reasonByProtocol[protocol] = why
			}
		}
	}
	slices.SortStableFunc(s.rejected, func(a, b rejection) int { return compareCost(a.candidate, b.candidate) })
	if s.best != nil {
		s.rejected = slices.DeleteFunc(s.rejected, func(r rejection) bool {
			return compareCost(r.candidate, *s.best) > 0
		})
		return
	}
	for _, p := range topology.Protocols() {
		d := Design{Protocol: p, Replicas: p.Replicas(s.f), Copies: 1, Repeats: 1}
		if have := len(s.spec.Replicas) + len(s.spec.Spares); d.Replicas > have {
			s.rejected = append(s.rejected, rejection{
				candidate{Design: d},
				rejectionReason{why: fmt.Sprintf("the task has only %d replicas and spares", have)},
			})
		}
	}
}

// baseCandidates lists the protocols for that many replicas, without reductions, cheapest first.
func (s *search) baseCandidates(replicas int) (candidates []candidate) {
	for _, p := range slices.Backward(topology.Protocols()) {
		if replicas < p.Replicas(s.f) || protocols.Of(p).Replicated() != (replicas > 1) {
			continue
		}
		d := Design{Protocol: p, Replicas: replicas, Copies: 1, Repeats: 1}
		if !hasRoundsKey(p) {
			candidates = append(candidates, s.candidateFor(d))
			continue
		}
		// Rounds beyond the longest chain of relays have only the effect of copies.
		for d.Rounds = 2; d.Rounds <= max(2, min(s.f+1, replicas-1)); d.Rounds++ {
			candidates = append(candidates, s.candidateFor(d))
		}
	}
	slices.SortStableFunc(candidates, compareCost)
	return candidates
}

func (s *search) candidateFor(d Design) candidate {
	// One comparison covers all protocols. It is made as IGOR, so that applyTo sets the igor key.
	shared := d
	shared.Protocol = topology.IGOR
	if s.compared[shared] == nil {
		topo, spec := *s.topo, shared.applyTo(s.topo, s.spec)
		spec.Replicas = slices.Concat(s.spec.Replicas, s.spec.Spares)[:d.Replicas]
		spec.Spares = nil
		topo.Tasks = []topology.Task{spec}
		rows, err := planner.Compare(s.ctx, &topo, planner.Options{})
		if s.err = cmp.Or(s.err, err); err != nil {
			return candidate{Design: d}
		}
		s.compared[shared] = rows
	}
	o := candidate{Design: d, Comparison: s.compared[shared][slices.Index(topology.Protocols(), d.Protocol)]}
	if protocols.Of(d.Protocol).NeedsCrossLinks && s.g > 0 && len(s.topo.Network.CrossLinks.At) <= s.g {
		o.newCrossLinks = 1
	}
	return o
}

// addReductions adds the fewest reductions with which a design meets the target. To find out
// which are needed, it evaluates the design without the kind of frame error that each one handles.
func (s *search) addReductions(d Design) {
	if s.consider(d) || !s.evaluate(trial{Design: d}).missesTarget {
		return
	}
	withoutFrameErrors := func(d Design) rejectionReason {
		return s.evaluate(trial{d, s.FrameLoss > 0, s.FrameCorruption > 0})
	}
	if withoutFrameErrors(d).missesTarget && d.Repeats == 1 && protospec.Benign(d.Protocol) && s.replicasMiscompute() {
		if d.Repeats = 2; s.consider(d) {
			return
		}
	}
	if v := withoutFrameErrors(d); v.why != "" {
		s.rejected[len(s.rejected)-1].rejectionReason = v // the design fails even without frame errors
		return
	}
	hashMayHelp := s.FrameCorruption > 0 && !protocols.Of(d.Protocol).AlwaysHashes
	if hashMayHelp && s.evaluate(trial{Design: d, noLoss: s.FrameLoss > 0}).missesTarget {
		if d.Hash = true; s.consider(d) {
			return
		}
	}
	for d.Copies < maxCopies && s.evaluate(trial{Design: d}).missesTarget {
		if d.Copies++; s.consider(d) {
			return
		}
	}
}

func (s *search) replicasMiscompute() bool {
	rates := &s.topo.FailureRates
	return slices.ContainsFunc(append(slices.Collect(maps.Values(rates.Except)), rates.Nodes),
		func(r map[topology.Fault]float64) bool { return r[topology.Corruption] > 0 })
}

// consider records a design as the best or as rejected. It reports whether adding reductions
// is pointless, because the design is sufficient or is no longer the cheapest.
func (s *search) consider(d Design) bool {
	o := s.candidateFor(d)
	if s.err != nil || s.best != nil && compareCost(o, *s.best) >= 0 {
		return true
	}
	if v := s.evaluate(trial{Design: d}); v.why != "" {
		s.rejected = append(s.rejected, rejection{o, v})
		return false
	}
	s.best = &o
	return true
}

func (s *search) evaluate(t trial) rejectionReason {
	o := s.candidateFor(t.Design)
	v, known := s.verdicts[t]
	if unfit := s.checkFitAndTiming(o); v.why == "" && unfit.why != "" {
		return unfit
	}
	if known {
		return v
	}
	if !s.perfect() && s.err == nil {
		s.progress(s.spec.Name, t.Design)
		p := *o.Plan
		p.Topology = new(*p.Topology)
		if t.noLoss {
			p.Topology.Assume.FrameLoss = 0
		}
		if t.noCorruption {
			p.Topology.Assume.FrameCorruption = 0
		}
		// Proved skips verification here. Only the plan that is finally recommended is verified.
		r, err := reliability.Task(s.ctx, &p, 0, reliability.Options{Target: s.Target, Proved: true})
		s.err = cmp.Or(s.err, err, s.ctx.Err())
		v = s.checkTarget(r)
	}
	s.verdicts[t] = v
	return v
}

// checkFitAndTiming rejects a candidate that has no plan, or whose plan's timing is not good enough.
func (s *search) checkFitAndTiming(o candidate) rejectionReason {
	switch {
	case o.Timing == timing.Violated:
		return rejectionReason{why: timingReason(timing.Violated, o.Problem)}
	case o.Plan == nil:
		return rejectionReason{why: o.Problem}
	case o.Report.Verdict == timing.Violated: // that of a flow or a service
		return rejectionReason{why: timingReason(timing.Violated, o.Report.Problems[0].Text)}
	case !s.onlyProved:
		return rejectionReason{}
	case o.Timing == timing.NotProved:
		why := timingReason(timing.NotProved, planner.WorstProblemOf(o.Report, o.Task))
		return rejectionReason{why: why, unproved: true}
	}
	why, unproved := s.unprovedTogether[o.Design]
	return rejectionReason{why: why, unproved: unproved}
}

func timingReason(v timing.Verdict, problem string) string {
	return fmt.Sprintf("timing %s: %s", v, problem)
}

// checkTarget checks the upper bound on the probability of failure against the target.
func (req requirements) checkTarget(r reliability.Result) rejectionReason {
	var why string
	low, high := r.Hour.Decimal(3)
	floor, _ := probcheck.Bounds{Low: r.Hour.High - r.Open}.Decimal(3)
	switch {
	case r.Hour.High <= req.Target:
		return rejectionReason{}
	case r.Hour.Low > req.Target:
		why = fmt.Sprintf("it fails with at least %s an hour", low)
	case r.Hour.High-r.Open > req.Target:
		why = fmt.Sprintf("its upper bound is at least %s an hour", floor)
	default:
		why = fmt.Sprintf("its upper bound came down only to %s an hour", high)
	}
	if len(r.Causes) > 0 {
		why += ", mostly as " + r.Causes[0].Name
	}
	return rejectionReason{why: why, missesTarget: true}
}
