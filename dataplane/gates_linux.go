package dataplane

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/planner/plan"
)

const (
	gatedBit  = uint16(bpfLayoutGATED)
	clockStep = uint64(bpfLayoutCLOCK_STEP)
	// horizonState is the gate state that no rule uses. It keeps the latest stamp of the gates that are gone.
	horizonState = int(bpfLayoutMAX_BUCKETS)
	// notStarted shuts a gate. It looks like a large step of the clock, so the gate
	// opens by itself if the process that should start it is killed.
	notStarted = math.MaxUint64
)

func (r *bpfRule) gated() bool { return r.MaxLength&gatedBit != 0 }

func checkGate(r plan.Rule) error {
	const longest = 10000 * time.Hour // so that no sum of times overflows
	switch g := r.Gate; {
	case g == nil:
	case !r.Stamp || r.Police == nil:
		return errors.New("only a rule that stamps and polices can have a gate")
	case g.Period > longest || g.From < -longest || g.To > longest:
		return errors.New("its gate's times are over a year; shorten them")
	case g.To < g.From || g.To-g.From >= g.Period:
		return errors.New("its gate must close no earlier than it opens, and less than a period later")
	case g.Frames < 1 || g.Frames > math.MaxInt32 || time.Duration(g.Frames) >= g.Period:
		return errors.New("its gate must admit at least 1 frame, and fewer than its period has nanoseconds")
	}
	return nil
}

func compileGate(g *plan.Gate) *bpfGate {
	return &bpfGate{
		Period: uint64(g.Period), From: int64(g.From), Length: uint64(g.To - g.From), Frames: uint32(g.Frames),
	}
}

func (g *bpfGate) planned() plan.Gate {
	from := time.Duration(g.From)
	return plan.Gate{
		Period: time.Duration(g.Period), From: from, To: from + time.Duration(g.Length), Frames: int(g.Frames),
	}
}

// opening returns when the latest window opened, at or before t.
func (g *bpfGate) opening(t uint64) uint64 {
	period := int64(g.Period)
	return t - uint64(((int64(t)-g.From)%period+period)%period)
}

// gateStates is a view of the kernel's memory, which the programs change concurrently.
type gateStates []bpfGateState

// withGateStates maps the states into this process for as long as f runs.
func (s switchMaps) withGateStates(f func(gateStates) error) error {
	const count = horizonState + 1
	size := count * int(unsafe.Sizeof(bpfGateState{}))
	memory, err := unix.Mmap(s[bpfMapXtGates].FD(), 0, size, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	if err != nil {
		return fmt.Errorf("map the gates' states: %w", err)
	}
	defer func() { _ = unix.Munmap(memory) }() // It fails only for memory that is not mapped.
	return f(unsafe.Slice((*bpfGateState)(unsafe.Pointer(&memory[0])), count))
}

// assign gives each gate of next a state. A gate that is also in old shares its state, so that the
// count holds while both tables are in use. Any other gets one that old does not use, and is returned shut.
func (states gateStates) assign(old, next *table) (shut []*bpfGate) {
	free := indexPool{taken: map[uint32]bool{}}
	for _, g := range old.gates {
		free.taken[g.State] = true
	}
	for key, g := range next.gates {
		if before := old.gates[key]; before != nil && before.planned() == g.planned() {
			g.State = before.State
			continue
		}
		g.State = free.take()
		states[g.State] = bpfGateState{Served: notStarted}
		shut = append(shut, g)
	}
	return shut
}

// start lets shut gates admit from their next window on. It must be called only when no CPU uses
// the old table, whose rules may have stamped frames in any window that has opened by then.
func (states gateStates) start(old *table, shut []*bpfGate) {
	horizon := states.advanceHorizon(old)
	for _, g := range shut {
		skipped := g.opening(horizon) + uint64(g.Frames) + 1
		atomic.CompareAndSwapUint64(&states[g.State].Served, notStarted, skipped)
	}
}

// advanceHorizon returns the time, or the latest stamp of any gate if the clock has stepped back behind it.
// It ignores stamps from before a large step, or new gates would stay shut for as long as the step.
func (states gateStates) advanceHorizon(old *table) uint64 {
	stamps := []uint64{states[horizonState].LastStamp}
	for _, g := range old.gates {
		stamps = append(stamps, atomic.LoadUint64(&states[g.State].LastStamp))
	}
	var clock unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_TAI, &clock) // Every kernel that accepts the program has this clock.
	now := uint64(clock.Nano())
	horizon := now
	for _, stamp := range stamps {
		if stamp <= now+clockStep {
			horizon = max(horizon, stamp)
		}
	}
	states[horizonState].LastStamp = horizon
	return horizon
}
