// Package advisor recommends the cheapest protocol that a topology's assumptions allow. It
// follows the decision tree of Roth and Haeberlen, "Do Not Overpay for Fault Tolerance!"
// (Figure 1 and section II), with the correction in section 4.3 of the CrossTalk paper.
package advisor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// Advice is the recommendation for one task. Design, Cost and Paste are nil if no design is sufficient.
type Advice struct {
	Task   string            `json:"name"`
	Leaves []Leaf            `json:"leaves"`
	Why    []string          `json:"why"` // the explanation of each leaf
	Design *Design           `json:"design"`
	Cost   *Cost             `json:"cost"`
	Hour   *probcheck.Bounds `json:"hour"`  // probability of failure per hour; nil without a target
	Paste  []string          `json:"paste"` // YAML lines to paste into the task
	// Rejected holds the cheaper designs, cheapest first. It holds all designs if none is sufficient.
	Rejected []Rejection `json:"rejected"`
	// Timing is the verdict on the plan in which every task has its recommended design. It is
	// never Violated. It and TimingSummary are empty if this task has no design.
	Timing        timing.Verdict `json:"timing,omitempty"`
	TimingSummary string         `json:"timing_summary,omitempty"`
	// Unproved describes the worst bound that exceeds its allowance, one of this task's if there is any.
	Unproved string `json:"unproved,omitempty"`
}

// Rejection is a design that is not sufficient or does not fit, with the reason.
type Rejection struct {
	Design Design `json:"design"`
	Why    string `json:"why"`
}

// For returns advice for each task of a checked topology. It calls progress before it
// computes a design's probability of failure, which can be slow.
func For(ctx context.Context, topo *topology.Topology, progress func(task string, d Design)) ([]Advice, error) {
	all, unsupported := make([]Advice, len(topo.Tasks)), false
	for i, t := range topo.Tasks {
		if t.After != "" {
			return nil, fmt.Errorf("task %q follows %q, and advice for a chain is not supported, because each task "+
				"is weighed alone; 'xtplan compare' shows the chain under every protocol", t.Name, t.After)
		}
		var leaf Leaf
		if leaf, unsupported = requirementsOf(topo, &t).unsupportedLeaf(); unsupported { // then so is every task
			all[i] = newAdvice(t.Name, []Leaf{leaf})
		}
	}
	if unsupported {
		return all, nil
	}
	if err := checkPlanes(topo); err != nil {
		return nil, err
	}
	var searches []*search
	for _, spec := range topo.Tasks {
		s := &search{
			requirements: requirementsOf(topo, &spec),
			ctx:          ctx,
			topo:         topo,
			spec:         spec,
			progress:     progress,
			compared:     map[Design][]planner.Comparison{},
			verdicts:     map[trial]rejectionReason{},

			unprovedTogether: map[Design]string{},
		}
		searches = append(searches, s)
	}
	// Every pass but the last permanently rules out a design or finds it not proved, so the loop ends.
	for {
		var advised []*search
		for _, s := range searches {
			if s.run(); s.err != nil {
				return nil, s.err
			} else if s.best != nil {
				advised = append(advised, s)
			}
		}
		for i, s := range searches {
			all[i] = s.advice()
		}
		if allFit, err := checkTogether(ctx, advised, all); allFit || err != nil {
			return all, err
		}
	}
}

// checkPlanes refuses the tasks for which no protocol can make up for a faulty switch.
func checkPlanes(topo *topology.Topology) error {
	cables := layout.Of(topo)
	for _, t := range topo.Tasks {
		if exposed := cables.Exposed(slices.Concat(t.Sensors, t.Actuators)); exposed != nil {
			return fmt.Errorf("task %q: faulty switches can cut off %s, and advice assumes that they cut off no node; "+
				"cable it to every plane, or compare designs with 'xtplan compare' and 'xtplan reliability'",
				t.Name, exposed[0])
		}
	}
	return nil
}

func newAdvice(task string, at []Leaf) Advice {
	a := Advice{Task: task, Leaves: at, Rejected: []Rejection{}}
	for _, leaf := range at {
		a.Why = append(a.Why, leaves[leaf].why)
	}
	return a
}

func (s *search) advice() Advice {
	a := newAdvice(s.spec.Name, []Leaf{NoFit})
	if s.best != nil {
		a = newAdvice(s.spec.Name, leavesOf(s.best.Design))
		a.Design = &s.best.Design
	} else if slices.ContainsFunc(s.rejected, func(r rejection) bool { return r.missesTarget }) {
		a = newAdvice(s.spec.Name, []Leaf{OutOfReach})
	}
	for _, r := range s.rejected {
		a.Rejected = append(a.Rejected, Rejection{r.Design, r.why})
	}
	return a
}

// checkTogether plans the chosen designs together, because the tasks share cross-links, cables
// and cores. It fills in their figures from that plan, or rules out the design of one task.
func checkTogether(ctx context.Context, advised []*search, all []Advice) (allFit bool, err error) {
	if len(advised) == 0 {
		return true, nil
	}
	topo := *advised[0].topo
	var before []topology.Task
	topo.Tasks = nil
	for _, s := range advised {
		before = append(before, s.spec)
		topo.Tasks = append(topo.Tasks, s.best.applyTo(s.topo, s.spec))
	}
	p, err := planner.Route(ctx, &topo, planner.Options{})
	if ctx.Err() != nil {
		return false, ctx.Err()
	}
	if s, why := taskThatDoesNotFit(advised, p, err); s != nil {
		s.ruleOut(rejectionReason{why: why})
		return false, nil
	}
	proof, err := verify.PlanContext(ctx, p, nil)
	if err != nil {
		return false, err
	}
	report := timing.Report{Verdict: timing.Proved}
	if proof.Timing != verify.Proved { // the proof does not say whose timing it is
		report = *timing.Judge(p, timing.Options{})
	}
	if reconsiderForTiming(advised, &report) {
		return false, nil
	}
	if err := proof.Err(); err != nil {
		return false, fmt.Errorf("verify the advised plan: %w", err)
	}
	paste := pasteLines(before, topo.Tasks)
	for i, s := range advised {
		a := &all[slices.IndexFunc(all, func(a Advice) bool { return a.Task == s.spec.Name })]
		a.Cost = new(costOf(s.best.Comparison, p))
		a.Paste = paste[i]
		a.Timing = report.Verdict
		a.TimingSummary = proof.TimingSummary
		if report.Verdict != timing.Proved {
			a.Unproved = cmp.Or(planner.WorstProblemOf(&report, a.Task), report.Problems[0].Text)
		}
		if s.perfect() {
			continue
		}
		s.progress(s.spec.Name, s.best.Design)
		r, err := reliability.Task(ctx, p, i, reliability.Options{Proved: true})
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return false, err
		}
		if v := s.checkTarget(r); v.why != "" {
			s.ruleOut(v)
			return false, nil
		}
		a.Hour = &r.Hour
	}
	return true, nil
}

// reconsiderForTiming rules out one task's design if the joint plan's timing is violated. If it is
// not proved for a task, it makes that task look for another design. It reports whether it did either.
func reconsiderForTiming(advised []*search, report *timing.Report) bool {
	affected := slices.DeleteFunc(slices.Clone(advised), func(s *search) bool {
		return report.Of(s.spec.Name) != report.Verdict || report.Verdict == timing.NotProved && !s.onlyProved
	})
	switch {
	case report.Verdict == timing.Proved, report.Verdict == timing.NotProved && len(affected) == 0:
		return false
	case len(affected) == 0: // a flow or a service suffers from the tasks' traffic
		heaviestOf(advised).ruleOut(rejectionReason{why: timingReason(timing.Violated, report.Problems[0].Text)})
		return true
	}
	s := heaviestOf(affected)
	why := timingReason(report.Verdict, planner.WorstProblemOf(report, s.spec.Name))
	if report.Verdict == timing.Violated {
		s.ruleOut(rejectionReason{why: why})
	} else {
		s.unprovedTogether[s.best.Design] = besideOthers + why
	}
	return true
}

// heaviestOf returns the task whose design has the most traffic.
func heaviestOf(advised []*search) *search {
	return slices.MaxFunc(advised, func(a, b *search) int {
		return cmp.Compare(float64(a.best.Bytes)/float64(a.spec.Period), float64(b.best.Bytes)/float64(b.spec.Period))
	})
}

const besideOthers = "beside the other tasks, "

func (s *search) ruleOut(v rejectionReason) {
	if len(s.topo.Tasks) > 1 {
		v.why = besideOthers + v.why
	}
	s.verdicts[trial{Design: s.best.Design}] = v
}

// taskThatDoesNotFit returns a task that does not fit the joint plan and the reason, or nil.
// A problem that belongs to no single task is attributed to the task with the most traffic.
func taskThatDoesNotFit(advised []*search, p *plan.Plan, routing error) (*search, string) {
	heaviest := heaviestOf(advised)
	if routing != nil {
		first, _, _ := strings.Cut(routing.Error(), "\n")
		return heaviest, first
	}
	for i, t := range p.Tasks {
		if t.Bound > t.Deadline {
			return advised[i], "it misses its deadline"
		} else if len(t.Cores) == 0 {
			return advised[i], "the schedule has no room for it"
		}
	}
	if problems := planner.Problems(p); len(problems) > 0 {
		return heaviest, problems[0]
	}
	return nil, ""
}
