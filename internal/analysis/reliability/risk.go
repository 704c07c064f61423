// Package reliability bounds the chance that a planned task fails, from its topology's
// failure rates. It goes through the sets of faults that an hour may bring, the
// likeliest first, and has the simulator or the plan's proof judge each.
// docs/risk.md states the model.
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
	// Target, unless 0, interrupts the search once the upper bound has fallen to it, or never can.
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

// Result is what is known of one task.
type Result struct {
	Task     string            `json:"name"`
	Protocol topology.Protocol `json:"protocol"`
	Hour     probcheck.Bounds  `json:"hour"`
	// Cycle is the chance that, in each cycle alike, would add up to Hour.
	Cycle probcheck.Bounds `json:"cycle"`
	// Open is the share of Hour.High that lies in sets not yet judged.
	Open        float64       `json:"open"`
	End         probcheck.End `json:"end"`
	Sets        int           `json:"sets"`
	Simulations int           `json:"simulations"`
	Causes      []Cause       `json:"causes"` // the likeliest first
}

// Task bounds the chance that the task with that index fails. The plan's tables
// must be safe to run. If ctx ends, the bounds so far are given, with no error.
func Task(ctx context.Context, p *plan.Plan, task int, o Options) (Result, error) {
	if o.Precision == 0 && o.Relative == 0 {
		o.Relative = DefaultRelative
	}
	if o.MaxSteps == 0 {
		o.MaxSteps = DefaultMaxSteps
	}
	if guarded := servicespec.Guarded(p.Topology, &p.Topology.Tasks[task]); len(guarded) > 0 {
		return Result{}, fmt.Errorf("task %q: guards vote for %s, and the model of risk has no guards; "+
			"leave out managers.guarded for the figure with actuators that vote by themselves", p.Tasks[task].Name,
			strings.Join(guarded, ", "))
	}
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	m, err := newModel(ctx, alone(p, task), o)
	if err != nil {
		return Result{}, fmt.Errorf("task %q: %w", p.Tasks[task].Name, err)
	}
	found, err := probcheck.Search(ctx, state{}, m.step, probcheck.Options{
		Precision: o.Precision, Relative: o.Relative, NoMerge: true, Full: m.spent,
		Progress: func(r probcheck.Result) {
			if m.sofar = r.Failure; o.Target > 0 && (r.Failure.High <= o.Target || r.Failure.Low+r.Unknown > o.Target) {
				stop()
			}
		},
	})
	if err != nil || m.err != nil {
		return Result{}, fmt.Errorf("task %q: %w", m.task.Name, cmp.Or(m.err, err))
	}
	if found.End == probcheck.OutOfMemory && m.spent() {
		found.End = probcheck.OutOfSteps
	}
	each := func(hour float64) float64 { return -math.Expm1(math.Log1p(-hour) / m.cycles) }
	return Result{
		Task:        m.task.Name,
		Protocol:    m.task.Protocol,
		Hour:        found.Failure,
		Cycle:       probcheck.Bounds{Low: each(found.Failure.Low), High: each(found.Failure.High)},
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
	cycles float64 // in an hour

	parts    []part
	hazards  []hazard
	faults   *draw // of hazards
	messages []*message
	frames   float64 // that cross a cable in a cycle, once for each cable
	loss     float64 // of each such crossing
	garble   float64 // the same, of a corruption that nothing catches

	bench
	sets  map[picks]*faultSet
	steps int64
	sofar probcheck.Bounds
	err   error
}

func newModel(ctx context.Context, p *plan.Plan, o Options) (*model, error) {
	m := &model{
		Options: o,
		ctx:     ctx,
		plan:    p,
		task:    &p.Tasks[0],
		spec:    &p.Topology.Tasks[0],
		sets:    map[picks]*faultSet{},
		sofar:   probcheck.Bounds{High: 1},
	}
	m.cycles = float64(time.Hour) / float64(m.task.Period)
	m.loss = p.Topology.Assume.FrameLoss
	m.garble = p.Topology.Assume.FrameCorruption
	if protospec.Of(p.Topology, m.spec, m.task).Hash {
		m.loss, m.garble = m.loss+(1-m.loss)*m.garble, 0
	}
	if err := m.survey(); err != nil {
		return nil, err
	}
	m.bench = newBench(p)
	return m, nil
}

func (m *model) spent() bool { return m.steps >= m.MaxSteps || m.err != nil }

// mostFaults keeps the subsets of a set few enough to go through.
const mostFaults = 10

// step narrows the bounds for one set, and leaves what lies between them to a
// later step at a finer level. So lost frames are only gone into where they matter.
func (m *model) step(s state, f *probcheck.Fork[state]) {
	if m.steps++; m.Progress != nil {
		m.Progress(m.sofar)
	}
	if m.faults.step(s, f) {
		return
	}
	if s.picks.len() > mostFaults {
		f.Unknown(1, cause(s.picks, false))
		return
	}
	if s.level == 0 {
		s.known.High = 1
	}
	h := m.hour(s.picks, s.level)
	if m.spent() || m.ctx.Err() != nil {
		f.Within(1, s) // it was cut short, so it stays open
		return
	}
	now := probcheck.Bounds{Low: min(max(h.low, s.known.Low), s.known.High)}
	now.High = max(min(h.high, s.known.High), now.Low)
	gap := s.known.High - s.known.Low
	name := cause(s.picks, h.lossy)
	f.Fail((now.Low-s.known.Low)/gap, name)
	f.Pass((s.known.High - now.High) / gap)
	if rest := (now.High - now.Low) / gap; h.final {
		f.Unknown(rest, name)
	} else {
		s.known, s.level = now, s.level+1
		f.Within(rest, s)
	}
}

// hourly is the chance of a failure in an hour that brings exactly one set of faults.
type hourly struct {
	low, high float64
	final     bool // a finer level would add little
	lossy     bool // the faults alone do no harm
}

// hour allows for the faults coming one by one, in any order. The lower bound
// counts only the time after the last; the upper one every subset on the way.
func (m *model) hour(all picks, level int) hourly {
	k := all.len()
	h := hourly{lossy: true}
	// Early faults are a little likelier than late ones, by at most this factor.
	early := 1.0
	for i := range k {
		rate := m.hazards[all.at(i).variable].rate
		early *= rate / -math.Expm1(-rate)
	}
	var worst, mean, closed float64
	for subset := range uint(1) << k {
		set := m.set(all.subset(subset))
		c := m.cycle(set, level)
		// Of an hour, on average, this much passes with just those faults.
		share := 1 / (float64(k+1) * combin.GeneralizedBinomial(float64(k), float64(bits.OnesCount(subset))))
		worst = max(worst, c.High)
		mean = mean + share*c.High
		closed = closed + share*c.closed
		h.lossy = h.lossy && set.static.High == 0
	}
	h.high = min(m.inHour(worst), early*m.cycles*mean)
	last := m.cycle(m.set(all), level).Low
	if h.low = m.inHour(last) / float64(k+1); k > 0 && last > 0 {
		h.low = max(h.low, 1-float64(k)/(m.cycles*last))
	}
	h.final = mean-closed <= m.slack()*closed || h.high-h.low <= m.slack()*h.low
	return h
}

func (m *model) slack() float64 { return cmp.Or(m.Relative, 1e-6) }

func (m *model) inHour(cycle float64) float64 { return -math.Expm1(m.cycles * math.Log1p(-cycle)) }
