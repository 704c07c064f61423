// Package sim runs a plan in virtual time, on the switch's Go twin and the same
// node code as real hosts. One seed gives one run.
package sim

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
)

// Start is when simulated runs start.
const Start = run.SimulatorStart

// Config is one simulation. The plan's tables must be free of loops, and its
// cables must have two ends. Random faults are among the run's: see fault.Rates.
type Config struct {
	Plan   *plan.Plan
	Run    *record.Run
	Apps   node.Apps
	Seed   uint64
	Record func(*record.Event)
	// Warn, if set, is told of the apps' failures.
	Warn func(node, message string)
	// Progress, if set, is told now and then how far virtual time has come.
	Progress func(now time.Duration)
}

type world struct {
	Config
	now      time.Duration // true time; every clock is 0 to clock_skew ahead of it
	queue    queue
	chance   chance
	noise    noise
	hosts    []*host
	switches map[string]*netSwitch
	frames   []int64 // touched by each fault
	packets  []*packet

	lanes []lane // by id
}

// progressEvery is a number of events that takes some milliseconds.
const progressEvery = 1 << 15

// Run simulates all the run's cycles.
func Run(ctx context.Context, cfg Config) (record.End, error) {
	w := &world{Config: cfg, frames: make([]int64, len(cfg.Run.Faults))}
	w.chance = chance{Rand: rand.New(rand.NewPCG(cfg.Seed, 0)), spell: cfg.Run.Tick()}
	w.noise = w.newNoise()
	defer func() {
		for _, h := range w.hosts {
			h.runner.Close()
		}
	}()
	if err := w.build(); err != nil {
		return record.End{}, err
	}
	for count := 1; len(w.queue.order) > 0; count++ {
		e := w.queue.pop()
		w.now = e.at
		w.chance.advance(w.now)
		switch e.kind {
		case enter:
			w.enter(e.host, e.packet)
		case meet:
			w.meet(e.cable, e.packet, e.vl)
		case deliver:
			w.deliver(e.host, e.packet, e.vl)
		case line:
			w.line(e.cable, e.packet)
		case cross:
			w.cross(e.cable, e.packet)
		case wake:
			e.host.wake(e.at)
		}
		if count%progressEvery == 0 {
			if err := ctx.Err(); err != nil {
				return record.End{}, err
			}
			if cfg.Progress != nil {
				cfg.Progress(w.now)
			}
		}
	}
	return record.End{At: cfg.Run.End(), Frames: w.frames}, nil
}

func (w *world) build() error {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], w.Seed)
	rings, err := keys.Generate(w.Plan, rand.NewChaCha8(seed))
	if err != nil {
		return err
	}
	byName := map[string]*host{}
	for _, name := range w.Run.Nodes() {
		h := &host{world: w, due: node.Never}
		cfg := node.Config{
			Plan:     w.Plan,
			Run:      w.Run,
			Name:     name,
			Apps:     w.Apps,
			Keys:     rings[name],
			Host:     h,
			Executed: w.upsetter(name),
		}
		cfg.Warn = func(message string) { w.warn(name, message) }
		h.runner, err = run.NewNode(cfg, run.NodeOptions{Seed: w.Seed, FaultFrames: w.frames})
		if err != nil {
			return err
		}
		byName[name] = h
		w.hosts = append(w.hosts, h)
	}
	for i := 0; i < len(w.Plan.Switches) && w.Run.Guards != nil; i++ {
		h := &host{world: w, due: node.Never}
		if h.runner, err = w.newGuard(i, h); err != nil {
			return err
		}
		byName[servicespec.Guard(w.Plan.Switches[i].Name)] = h
		w.hosts = append(w.hosts, h)
	}
	w.connect(byName)
	w.layLanes(byName)
	for _, h := range w.hosts {
		h.sleep()
	}
	return nil
}
