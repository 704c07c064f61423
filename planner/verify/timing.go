package verify

import (
	"context"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/planner/topology"
)

// Verdict says whether a plan keeps its windows, its deadlines and its buffers on real cables,
// while as many senders as it tolerates send all that their entry rules admit.
type Verdict string

// The verdicts on timing.
const (
	Proved    Verdict = "proved"     // all of them hold
	NotProved Verdict = "not proved" // a bound exceeds its allowance, and no failing case is known
	Violated  Verdict = "violated"   // a case is known in which one fails; Result.Failures has it
)

// manyChannels is the size from which the timing takes seconds to judge, and so is started
// beside the other proofs. A smaller plan's is judged only if those succeed.
const manyChannels = 2000

// startTiming judges the timing of safe tables in the background.
func (v *verifier) startTiming() <-chan *timing.Report {
	p, done := v.plan, make(chan *timing.Report, 1)
	go func() { done <- timing.Judge(p, timing.Options{}) }()
	return done
}

// isSound reports whether the tables and the timelines have passed their checks.
func (v *verifier) isSound() bool {
	return !slices.ContainsFunc(v.Failures, func(f Failure) bool { return f.Check != Deadline && f.Check != Capacity })
}

// checkTiming comes after the other checks, on which its proof relies. Started may be nil.
func (v *verifier) checkTiming(ctx context.Context, started <-chan *timing.Report) error {
	isSound := v.isSound()
	if started == nil && isSound {
		started = v.startTiming()
	}
	var report *timing.Report
	if started != nil {
		select {
		case report = <-started:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if !isSound {
		v.Timing = NotProved
		v.TimingSummary = "it was not checked, because its proof relies on a check that fails"
		return nil
	}
	v.Timing = Verdict(report.Verdict)
	v.TimingSummary = report.Summary
	if v.Timing == Proved && len(v.Failures) > 0 {
		v.Timing = NotProved
		v.TimingSummary = "a task has no cores to execute on"
	}
	for _, problem := range report.Problems {
		switch {
		case problem.Subject == timing.TaskDeadline: // the deadline check has reported it
			// derived windows rest on the proof alone
		case problem.Known, v.plan.Topology.Network.Timing == topology.Derived:
			v.fail(Timing, "%s", problem.Text)
		case len(v.Unproved) < maxFailuresPerCheck:
			v.Unproved = append(v.Unproved, problem.Text)
		}
	}
	return nil
}
