// Package verify proves a plan correct or finds a counterexample. It follows
// frames through the plan's own tables, and shares no logic with the code that made them
// or laid out the timeline. For the timing it calls the delay analysis.
package verify

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/planner/plan"
)

// Check names a property of a plan.
type Check string

// The checks, the most severe first.
const (
	Shape      Check = "shape"      // the plan passes its own Check, and its tasks fit in memory
	Wiring     Check = "wiring"     // every cable and port is the topology's, and every rule uses cabled ports
	Rules      Check = "rules"      // no two rules match one frame
	Loop       Check = "loop"       // no frame can loop
	Agreement  Check = "agreement"  // under g faulty switches, a frame reaches all replicas or none
	Validity   Check = "validity"   // under g faulty switches, some plane delivers, unless an end has too few
	Stamp      Check = "stamp"      // a task's frames are stamped at entry and only there
	Identity   Check = "identity"   // an id identifies one sender on one channel
	Duplicates Check = "duplicates" // a frame is dropped as a duplicate only if it is one
	Delivery   Check = "delivery"   // frames reach exactly their destinations, along any fixed paths
	Police     Check = "police"     // only entry rules police, and they admit all of a correct sender's frames
	Gates      Check = "gate"       // each gate is its task's acceptance window, and a task that decides early has them
	Channels   Check = "channels"   // tasks and flows have exactly the channels that they need
	Latency    Check = "latency"    // the claimed latencies are those of the tables
	Timeline   Check = "timeline"   // the rounds are the protocol's, in order, and their windows cover the latencies
	Schedule   Check = "schedule"   // no two executions share a core, and steps lie on whole slots
	Deadline   Check = "deadline"   // each bound is within its deadline
	Capacity   Check = "capacity"   // the schedule has found room for every task
	Timing     Check = "timing"     // the timing is not violated, and is proved if it is derived
)

var checksBySeverity = []Check{
	Shape, Wiring, Rules, Loop, Agreement, Validity, Stamp, Identity, Duplicates, Delivery, Police, Gates, Channels,
	Latency, Timeline, Schedule, Deadline, Capacity, Timing,
}

// Failure is one counterexample.
type Failure struct {
	Check   Check    `json:"check"`
	Message string   `json:"message"`
	Faulty  []string `json:"faulty,omitempty"` // switches that must fail for it to happen
	Path    []string `json:"path,omitempty"`   // the frame's path, for agreement and loops
}

// Result is the verdict on a plan.
type Result struct {
	Failures []Failure `json:"failures"` // the most severe first, and at most 20 for each check
	Omitted  int       `json:"omitted"`  // the number of failures beyond those

	// Timing is the verdict on the plan's timing. NotProved is a failure only if the timing is derived.
	Timing Verdict `json:"timing"`
	// TimingSummary says in one line what was proved, or gives the totals of what was not.
	TimingSummary string `json:"timing_summary"`
	// Unproved describes the worst bounds, at most 20, that exceed their allowance with no failing case known.
	Unproved []string `json:"unproved"`

	// Tolerance says what each task survives, if its timing holds. It is nil if a table or a timeline is wrong.
	Tolerance []Tolerance `json:"tolerance,omitempty"`
}

const maxFailuresPerCheck = 20

// Err returns an error with one line for each failure, or nil if every check passed.
func (r Result) Err() error {
	var lines []error
	for _, f := range r.Failures {
		lines = append(lines, fmt.Errorf("%s: %s", f.Check, f.Message))
	}
	if r.Omitted > 0 {
		lines = append(lines, fmt.Errorf("and %d more like these", r.Omitted))
	}
	return errors.Join(lines...)
}

// Unsafe reports whether the tables must never be run, not even in a simulator,
// because they are malformed, ambiguous or loop. The other checks were then skipped.
func (r Result) Unsafe() bool {
	return slices.ContainsFunc(r.Failures, func(f Failure) bool {
		return f.Check == Shape || f.Check == Wiring || f.Check == Rules || f.Check == Loop
	})
}

// Plan runs every check. It does not change p.
func Plan(p *plan.Plan) Result {
	result, _ := PlanContext(context.Background(), p, nil) // it fails only if the context ends
	return result
}

// PlanContext is [Plan] for long proofs: it ends early with ctx's error. Progress, if not
// nil, is called from the caller's goroutine as each part of the proof is done.
func PlanContext(ctx context.Context, p *plan.Plan, progress func(done, total int)) (Result, error) {
	if progress == nil {
		progress = func(int, int) {}
	}
	v := &verifier{model: &model{plan: p}, failuresByCheck: map[Check]int{}}
	v.build()
	var judging <-chan *timing.Report
	if !v.Unsafe() {
		if len(p.Channels) >= manyChannels {
			judging = v.startTiming()
		}
		v.traceChannels()
		if err := v.runProofs(ctx, v.proofs(), progress); err != nil {
			return Result{}, err
		}
	}
	if v.isSound() {
		v.findTolerance()
	}
	if err := v.checkTiming(ctx, judging); err != nil {
		return Result{}, err
	}
	slices.SortStableFunc(v.Failures, func(a, b Failure) int {
		return cmp.Compare(slices.Index(checksBySeverity, a.Check), slices.Index(checksBySeverity, b.Check))
	})
	return v.Result, nil
}

// verifier collects the failures that the checks find in a model.
type verifier struct {
	*model
	Result
	failuresByCheck map[Check]int // counts omitted failures too
}

// model is a plan's tables as a graph. Once the channels are traced it is only read.
type model struct {
	plan    *plan.Plan
	layout  *layout.Layout
	devices map[string]*device
	rules   []*rule
	routes  []*route // one for each channel

	protocolByTask map[string]protocolProperties
	taskByName     map[string]*plan.Task
}

// build checks that the plan is well formed, and builds its forwarding graph.
func (v *verifier) build() {
	if err := v.plan.Check(); err != nil {
		for line := range strings.Lines(err.Error()) {
			v.fail(Shape, "%s", strings.TrimSpace(line))
		}
		return
	}
	v.layout = layout.Of(v.plan.Topology)
	v.lookUpProtocols()
	v.checkSize()
	v.checkPositions()
	v.buildSwitches()
	v.linkRules()
	v.checkLoops()
}

func (v *verifier) proofs() []proof {
	all := []proof{
		(*verifier).checkEntries, (*verifier).checkGates, (*verifier).checkAgeLimits,
		(*verifier).checkIdentities, (*verifier).checkDuplicates,
		(*verifier).checkChannels, (*verifier).checkPaths,
		(*verifier).checkLatencies, (*verifier).checkTimelines, (*verifier).checkSchedule,
		(*verifier).checkServices, (*verifier).checkIDBlocks,
	}
	for _, c := range v.routes {
		if c.needsAgreement() && c.entry != nil {
			all = append(all, func(v *verifier) { v.checkAgreement(c) })
		}
	}
	streams := v.streams()
	for _, n := range v.requiredStreams() {
		all = append(all, func(v *verifier) { v.checkValidity(n, streams[n.stream]) })
	}
	return all
}

func (v *verifier) fail(check Check, format string, args ...any) {
	v.add(Failure{Check: check, Message: fmt.Sprintf(format, args...)})
}

func (v *verifier) add(f Failure) {
	v.failuresByCheck[f.Check]++
	if v.failuresByCheck[f.Check] > maxFailuresPerCheck {
		v.Omitted++
		return
	}
	v.Failures = append(v.Failures, f)
}

// joinNames writes names as an English list.
func joinNames(names []string) string {
	switch last := len(names) - 1; last {
	case -1:
		return "nobody"
	case 0:
		return names[0]
	default:
		return strings.Join(names[:last], ", ") + " and " + names[last]
	}
}

func joinPath(path []string) string { return strings.Join(path, " -> ") }
