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
	// omitEvery is how often a switch that omits chooses anew.
	omitEvery = 20 * time.Millisecond
	// A table takes a moment to build, so a cut is made and lifted this much
	// before its time. Lifting comes first: two faults in a row never overlap.
	cutLead  = 2 * time.Millisecond
	liftLead = 6 * time.Millisecond
	// swapTime is how long the kernel may keep a table's writer waiting.
	swapTime = 40 * time.Millisecond
)

// cutter makes one switch faulty, by loading tables with ports taken out.
type cutter struct {
	sw   *dataplane.Switch
	cuts []fault.Cut
	rng  *rand.Rand

	lock   sync.Mutex // against the switch's guard
	rules  []plan.Rule
	active []fault.Cut
	// lost has, for each rule of the table in force, the fault behind each copy that it lacks.
	lost   map[[2]int][]int
	frames []int64
}

func newCutter(sw *dataplane.Switch, p *plan.Plan, index int, run *record.Run, seed uint64) *cutter {
	return &cutter{sw: sw, rules: p.Switches[index].Rules, cuts: fault.Cuts(&p.Switches[index], run),
		rng: rand.New(rand.NewPCG(seed, uint64(index))), frames: make([]int64, len(run.Faults))}
}

func (c *cutter) count(frames []int64) {
	for i := range frames {
		frames[i] += c.frames[i]
	}
}

// cutSwitches applies the faults of switches and cables until ctx ends, unless guards
// do. The function that it returns waits for that, and adds up the frames dropped.
func (l *lab) cutSwitches(ctx context.Context, run *record.Run) (finish func(frames []int64) error) {
	var group errgroup.Group
	var cutters []*cutter
	for i, sw := range l.net.switches {
		if c := newCutter(sw, l.Plan, i, run, l.Seed); len(c.cuts) > 0 && sw != nil && len(run.Guards) == 0 {
			cutters = append(cutters, c)
			group.Go(func() error { return c.run(ctx, l.clock.Now) })
		}
	}
	return func(frames []int64) error {
		err := group.Wait()
		for _, c := range cutters {
			c.count(frames)
		}
		return err
	}
}

func (c *cutter) run(ctx context.Context, now func() time.Duration) error {
	for {
		active, next := c.state(now())
		if err := c.apply(active); err != nil {
			return err
		}
		if pause(ctx, next-now()) != nil {
			return c.apply(nil)
		}
	}
}

// state gives the cuts in force, and when to look again.
func (c *cutter) state(now time.Duration) (active []fault.Cut, next time.Duration) {
	next = record.Forever
	for _, cut := range c.cuts {
		switch from, to := cut.From-cutLead, cut.To-liftLead; {
		case now < from:
			next = min(next, from)
		case now < to:
			active, next = append(active, cut), min(next, to)
		}
	}
	omits := slices.ContainsFunc(active, func(cut fault.Cut) bool { return cut.Kind == fault.Omit })
	if omits && next > now+omitEvery+swapTime {
		next = now + omitEvery
	}
	return active, next
}

func (c *cutter) apply(active []fault.Cut) error {
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.active = active; len(active) == 0 && len(c.lost) == 0 {
		return nil
	}
	return c.load(c.rules)
}

// install gives the switch other rules, and leaves it as faulty as it was.
func (c *cutter) install(rules []plan.Rule) error {
	c.lock.Lock()
	defer c.lock.Unlock()
	return c.load(rules)
}

func (c *cutter) load(whole []plan.Rule) error {
	rules, lost := slices.Clone(whole), map[[2]int][]int{}
	for i := range rules {
		r := &rules[i]
		key := [2]int{r.In, int(r.VL)}
		for _, cut := range c.active {
			blocked := cut.Blocked(r.In, c.rng)
			r.Out = slices.DeleteFunc(slices.Clone(r.Out), func(port int) bool {
				if blocked&fault.Bit(port) != 0 {
					lost[key] = append(lost[key], cut.Index)
				}
				return blocked&fault.Bit(port) != 0
			})
		}
	}
	retired, err := c.sw.Replace(rules)
	for _, r := range retired {
		for _, index := range c.lost[[2]int{r.In, int(r.VL)}] {
			c.frames[index] += int64(r.Forwarded)
		}
	}
	if err == nil {
		c.rules, c.lost = whole, lost
	}
	return err
}
