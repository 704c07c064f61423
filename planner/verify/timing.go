package verify

import (
	"github.com/xtplan/xtplan/internal/analysis/timing"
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

// checkTiming comes after the other checks, on which its proof relies.
func (v *verifier) checkTiming() {
	if v.Unsafe() {
		v.Timing = NotProved
		v.TimingSummary = "it was not checked, because the tables are unsafe"
		return
	}
	report := timing.Judge(v.plan, timing.Options{})
	v.Timing = Verdict(report.Verdict)
	v.TimingSummary = report.Summary
	if v.Timing == Proved && len(v.Failures) > 0 {
		v.Timing = NotProved
		v.TimingSummary = "its proof relies on another check, which fails"
	}
	for _, problem := range report.Problems {
		switch {
		case problem.Subject == timing.TaskDeadline: // the deadline check has reported it
		case problem.Known:
			v.fail(Timing, "%s", problem.Text)
		case len(v.Unproved) < maxFailuresPerCheck:
			v.Unproved = append(v.Unproved, problem.Text)
		}
	}
}
