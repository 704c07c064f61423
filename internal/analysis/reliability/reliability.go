// Package reliability bounds the probability that a planned task fails, from its topology's
// failure rates. It enumerates the sets of faults that can occur in an hour, the likeliest
// first, and decides each with the simulator or with the plan's proof.
// docs/explanation/analysis.md states the model.
package reliability

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Options say when the search for one task ends.
type Options struct {
	// Precision and Relative are those of probcheck.Options, for the hour. With
	// neither, Relative is DefaultRelative.
	Precision, Relative float64
	// MaxSteps bounds the frames that are simulated and the steps of all searches
	// together; 0 for DefaultMaxSteps.
	MaxSteps int64
	// Target, unless 0, interrupts the search once the upper bound has fallen to it, or cannot do so any more.
	Target float64
	// Proved says that the plan passes verify.
	Proved   bool
	Progress func(hour probcheck.Bounds)
}

// The defaults.
const (
	DefaultRelative = 0.01
	DefaultMaxSteps = 20_000_000
)

// Result holds the bounds on one task's failure probability.
type Result struct {
	Task     string            `json:"name"`
	Protocol topology.Protocol `json:"protocol"`
	Hour     probcheck.Bounds  `json:"hour"`
	// Cycle is the probability per cycle that would add up to Hour, if it were equal in all cycles.
	Cycle probcheck.Bounds `json:"cycle"`
	// Open is the part of Hour.High that lies in fault sets not yet examined.
	Open        float64       `json:"open"`
	End         probcheck.End `json:"end"`
	Sets        int           `json:"sets"`
	Simulations int           `json:"simulations"`
	Causes      []Cause       `json:"causes"` // the likeliest first
}

// Task bounds the probability that the task with that index fails. The plan's tables
// must be safe to run. If ctx ends, it returns the bounds so far, with no error.
func Task(ctx context.Context, p *plan.Plan, task int, o Options) (Result, error) {
	if o.Precision == 0 && o.Relative == 0 {
		o.Relative = DefaultRelative
	}
	if o.MaxSteps == 0 {
		o.MaxSteps = DefaultMaxSteps
	}
	if guarded := servicespec.GuardedActuators(p.Topology, &p.Topology.Tasks[task]); len(guarded) > 0 {
		return Result{}, fmt.Errorf("task %q: guards vote for %s, and the reliability model has no guards; "+
			"leave out managers.guarded for the figure with actuators that vote by themselves",
			p.Tasks[task].Name, strings.Join(guarded, ", "))
	}
	if spec := &p.Topology.Tasks[task]; spec.After != "" || len(spec.Actuators) == 0 {
		return Result{}, fmt.Errorf("task %q is part of a chain, and the reliability model has only single tasks "+
			"from sensors to actuators; for an estimate, describe the chain as one task", spec.Name)
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	m, err := newModel(ctx, singleTaskPlan(p, task), o)
	if err != nil {
		return Result{}, fmt.Errorf("task %q: %w", p.Tasks[task].Name, err)
	}
	found, err := probcheck.Search(ctx, state{}, m.step, probcheck.Options{
		Precision: o.Precision, Relative: o.Relative, NoMerge: true, Full: m.exhausted,
		Progress: func(r probcheck.Result) {
			m.boundsSoFar = r.Failure
			if o.Target > 0 && (r.Failure.High <= o.Target || r.Failure.Low+r.Unknown > o.Target) {
				stop()
			}
		},
	})
	if err != nil || m.err != nil {
		return Result{}, fmt.Errorf("task %q: %w", m.task.Name, cmp.Or(m.err, err))
	}
	if found.End == probcheck.OutOfMemory && m.exhausted() {
		found.End = probcheck.OutOfSteps
	}
	perCycle := func(hour float64) float64 { return -math.Expm1(math.Log1p(-hour) / m.cycles) }
	return Result{
		Task:        m.task.Name,
		Protocol:    m.task.Protocol,
		Hour:        found.Failure,
		Cycle:       probcheck.Bounds{Low: perCycle(found.Failure.Low), High: perCycle(found.Failure.High)},
		Open:        found.Open,
		End:         found.End,
		Sets:        len(m.sets),
		Simulations: m.simulations,
		Causes:      m.causes(found.Causes),
	}, nil
}

// model is one task on its network.
type model struct {
	Options
	ctx    context.Context
	plan   *plan.Plan
	task   *plan.Task
	spec   *topology.Task
	cycles float64 // per hour

	parts        []part
	exposed      []int // the parts that are sensors or actuators with too few planes for the plan's proof
	failureModes []failureMode
	faults       *enumerator // has one variable for each failure mode
	messages     []*message
	frames       float64 // how many times a frame crosses a cable in one cycle
	loss         float64 // the probability that a frame is lost on one crossing
	corruption   float64 // the probability that it is corrupted, and no hash detects that

	simulator
	sets        map[picks]*faultSet
	steps       int64
	boundsSoFar probcheck.Bounds
	err         error
}

func newModel(ctx context.Context, p *plan.Plan, o Options) (*model, error) {
	m := &model{
		Options:     o,
		ctx:         ctx,
		plan:        p,
		task:        &p.Tasks[0],
		spec:        &p.Topology.Tasks[0],
		sets:        map[picks]*faultSet{},
		boundsSoFar: probcheck.Bounds{High: 1},
	}
	m.cycles = float64(time.Hour) / float64(m.task.Period)
	m.loss = p.Topology.Assume.FrameLoss
	m.corruption = p.Topology.Assume.FrameCorruption
	if protospec.Of(p.Topology, m.spec, m.task).Hash {
		m.loss += (1 - m.loss) * m.corruption
		m.corruption = 0
	}
	if err := m.findParts(); err != nil {
		return nil, err
	}
	m.simulator = newSimulator(p)
	return m, nil
}

// exhausted reports whether the search must stop, because it has reached its step limit or had an error.
func (m *model) exhausted() bool { return m.steps >= m.MaxSteps || m.err != nil }

// maxFaults limits the size of a fault set, so that its subsets can be enumerated.
const maxFaults = 10

// step narrows the bounds for one fault set, and leaves the gap between them to a
// later step at a finer level. So frame losses are enumerated only where they matter.
func (m *model) step(s state, f *probcheck.Fork[state]) {
	m.steps++
	if m.Progress != nil {
		m.Progress(m.boundsSoFar)
	}
	if m.faults.step(s, f) {
		return
	}
	if s.picks.len() > maxFaults {
		f.Unknown(1, causeKey(s.picks, false))
		return
	}
	if s.level == 0 {
		s.known.High = 1
	}
	h := m.hour(s.picks, s.level)
	if m.exhausted() || m.ctx.Err() != nil {
		f.Within(1, s) // the evaluation was cut short, so the state stays open
		return
	}
	now := probcheck.Bounds{Low: min(max(h.low, s.known.Low), s.known.High)}
	now.High = max(min(h.high, s.known.High), now.Low)
	width := s.known.High - s.known.Low
	name := causeKey(s.picks, h.lossy)
	f.Fail((now.Low-s.known.Low)/width, name)
	f.Pass((s.known.High - now.High) / width)
	if rest := (now.High - now.Low) / width; h.final {
		f.Unknown(rest, name)
	} else {
		s.known = now
		s.level++
		f.Within(rest, s)
	}
}

// hourBounds bounds the probability of a failure in an hour in which exactly one set of faults occurs.
type hourBounds struct {
	low, high float64
	final     bool // a finer level would change little
	lossy     bool // the faults cause a failure only together with lost or corrupted frames
}

// hour allows for the faults occurring one by one, in any order. The lower bound counts
// only the time after the last fault. The upper bound also counts every subset before it.
func (m *model) hour(all picks, level int) hourBounds {
	k := all.len()
	h := hourBounds{lossy: true}
	// Early faults are a little likelier than late ones, by at most this factor.
	early := 1.0
	for i := range k {
		rate := m.failureModes[all.at(i).variable].rate
		early *= rate / -math.Expm1(-rate)
	}
	var worst, mean, irreducible float64
	for subset := range uint(1) << k {
		set := m.set(all.subset(subset))
		c := m.cycle(set, level)
		// On average, exactly this subset of the faults is present for this share of the hour.
		share := 1 / (float64(k+1) * combin.GeneralizedBinomial(float64(k), float64(bits.OnesCount(subset))))
		worst = max(worst, c.High)
		mean += share * c.High
		irreducible += share * c.irreducible
		h.lossy = h.lossy && set.withoutLoss.High == 0
	}
	h.high = min(m.perHour(worst), early*m.cycles*mean)
	last := m.cycle(m.set(all), level).Low
	h.low = m.perHour(last) / float64(k+1)
	if k > 0 && last > 0 {
		h.low = max(h.low, 1-float64(k)/(m.cycles*last))
	}
	h.final = mean-irreducible <= m.tolerance()*irreducible || h.high-h.low <= m.tolerance()*h.low
	return h
}

func (m *model) tolerance() float64 { return cmp.Or(m.Relative, 1e-6) }

// perHour converts a failure probability per cycle to one per hour.
func (m *model) perHour(cycle float64) float64 { return -math.Expm1(m.cycles * math.Log1p(-cycle)) }
