package lab

import (
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

const (
	// omitRedrawInterval is how often a switch with an omit fault redraws the ports that it blocks.
	omitRedrawInterval = 20 * time.Millisecond
	// Building a table takes time, so a fault is injected injectLead before its
	// start and removed removeLead before its end. removeLead is the longer,
	// so that two consecutive faults never overlap.
	injectLead = 2 * time.Millisecond
	removeLead = 6 * time.Millisecond
	// maxTableSwapTime is how long the kernel may block a thread that replaces a table.
	maxTableSwapTime = 40 * time.Millisecond
)

// switchFaultInjector injects the faults of one switch and its cables, by loading
// tables from which the blocked ports have been removed.
type switchFaultInjector struct {
	sw   *dataplane.Switch
	cuts []fault.Cut
	rng  *rand.Rand

	lock   sync.Mutex  // guards the fields below, because the switch's guard also installs tables
	rules  []plan.Rule // the table without faults
	active []fault.Cut
	// faultsByRule has, for each loaded rule by ingress port and vl, the index of the
	// responsible fault for each output port that was removed.
	faultsByRule  map[[2]int][]int
	framesByFault []int64 // how many frames each of the run's faults has dropped
}

func newSwitchFaultInjector(
	sw *dataplane.Switch, p *plan.Plan, index int, run *record.Run, seed uint64,
) *switchFaultInjector {
	return &switchFaultInjector{
		sw:            sw,
		rules:         p.Switches[index].Rules,
		cuts:          fault.Cuts(&p.Switches[index], run),
		rng:           rand.New(rand.NewPCG(seed, uint64(index))),
		framesByFault: make([]int64, len(run.Faults)),
	}
}

// addDroppedFrames adds to frames the number that each fault has dropped.
func (inj *switchFaultInjector) addDroppedFrames(frames []int64) {
	for i := range frames {
		frames[i] += inj.framesByFault[i]
	}
}

// startSwitchFaults injects the faults of switches and cables until ctx is cancelled.
// In a run with guards, the guards do this instead. The function that it returns
// waits for the injection to stop, and adds the dropped frames to its argument.
func (l *lab) startSwitchFaults(
	ctx context.Context, p *plan.Plan, run *record.Run,
) (finish func(frames []int64) error) {
	var group errgroup.Group
	var injectors []*switchFaultInjector
	for i, sw := range l.net.switches {
		inj := newSwitchFaultInjector(sw, p, i, run, l.Seed)
		if len(inj.cuts) > 0 && sw != nil && len(run.Guards) == 0 {
			injectors = append(injectors, inj)
			group.Go(func() error { return inj.run(ctx, l.clock.Now) })
		}
	}
	return func(frames []int64) error {
		err := group.Wait()
		for _, inj := range injectors {
			inj.addDroppedFrames(frames)
		}
		return err
	}
}

func (inj *switchFaultInjector) run(ctx context.Context, now func() time.Duration) error {
	for {
		active, next := inj.activeAt(now())
		if err := inj.apply(active); err != nil {
			return err
		}
		if sleep(ctx, next-now()) != nil {
			return inj.apply(nil)
		}
	}
}

// activeAt returns the cuts that are active at now, and when the table must next be updated.
func (inj *switchFaultInjector) activeAt(now time.Duration) (active []fault.Cut, next time.Duration) {
	next = record.Forever
	for _, cut := range inj.cuts {
		switch from, to := cut.From-injectLead, cut.To-removeLead; {
		case now < from:
			next = min(next, from)
		case now < to:
			active, next = append(active, cut), min(next, to)
		}
	}
	omits := slices.ContainsFunc(active, func(cut fault.Cut) bool { return cut.Kind == fault.Omit })
	if omits && next > now+omitRedrawInterval+maxTableSwapTime {
		next = now + omitRedrawInterval
	}
	return active, next
}

func (inj *switchFaultInjector) apply(active []fault.Cut) error {
	inj.lock.Lock()
	defer inj.lock.Unlock()
	inj.active = active
	if len(active) == 0 && len(inj.faultsByRule) == 0 {
		return nil
	}
	return inj.load(inj.rules)
}

// install replaces the switch's rules, and keeps the active faults applied to them.
func (inj *switchFaultInjector) install(rules []plan.Rule) error {
	inj.lock.Lock()
	defer inj.lock.Unlock()
	return inj.load(rules)
}

// load loads the given rules without the ports that the active faults block. It
// counts the frames that the previous table dropped because of faults.
func (inj *switchFaultInjector) load(faultFree []plan.Rule) error {
	rules := slices.Clone(faultFree)
	faultsByRule := map[[2]int][]int{}
	for i := range rules {
		r := &rules[i]
		key := [2]int{r.In, int(r.VL)}
		for _, cut := range inj.active {
			blocked := cut.Blocked(r.In, inj.rng)
			r.Out = slices.DeleteFunc(slices.Clone(r.Out), func(port int) bool {
				if blocked&fault.PortBit(port) != 0 {
					faultsByRule[key] = append(faultsByRule[key], cut.Index)
				}
				return blocked&fault.PortBit(port) != 0
			})
		}
	}
	retired, err := inj.sw.Replace(rules)
	for _, r := range retired {
		for _, index := range inj.faultsByRule[[2]int{r.In, int(r.VL)}] {
			inj.framesByFault[index] += int64(r.Forwarded)
		}
	}
	if err == nil {
		inj.rules, inj.faultsByRule = faultFree, faultsByRule
	}
	return err
}
