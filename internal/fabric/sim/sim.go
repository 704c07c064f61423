// Package sim is a discrete-event simulator that runs a plan in virtual time, with
// software switches and the same node code as real hosts. The seed determines the run.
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

// Start is the virtual time at which simulated runs start.
const Start = run.SimulatorStart

// Config describes one simulation. The plan's tables must be free of loops, and its
// cables must have two ends. Random faults are listed in Run: see fault.Rates.
type Config struct {
	Plan   *plan.Plan
	Run    *record.Run
	Apps   node.Apps
	Seed   uint64
	Record func(*record.Event)
	// Warn, if set, is called when an app fails or a guard has a warning.
	Warn func(node, message string)
	// Progress, if set, is called periodically with the current virtual time.
	Progress func(now time.Duration)
}

// simulation is the state of one call of Run.
type simulation struct {
	Config
	now          time.Duration // true time; every clock is 0 to clock_skew ahead of it
	queue        eventQueue
	delays       delaySampler
	randomFaults randomFaults
	hosts        []*host
	switches     map[string]*simSwitch

	framesByFault []int64 // how many frames each of Run.Faults has affected
	freePackets   []*packet
	senderByVL    []vlSender
}

// eventsPerProgressCall is the number of events between calls of Progress and
// checks for cancellation. It amounts to a few milliseconds of real time.
const eventsPerProgressCall = 1 << 15

// Run simulates all the run's cycles.
func Run(ctx context.Context, cfg Config) (record.End, error) {
	s := &simulation{Config: cfg, framesByFault: make([]int64, len(cfg.Run.Faults))}
	s.delays = delaySampler{Rand: rand.New(rand.NewPCG(cfg.Seed, 0)), minModeDuration: cfg.Run.Tick()}
	s.randomFaults = s.newRandomFaults()
	defer func() {
		for _, h := range s.hosts {
			h.runner.Close()
		}
	}()
	if err := s.build(); err != nil {
		return record.End{}, err
	}
	for count := 1; len(s.queue.order) > 0; count++ {
		e := s.queue.pop()
		s.now = e.at
		s.delays.updateMode(s.now)
		switch e.kind {
		case frameAtEntrySwitch:
			s.enterNetwork(e.host, e.packet)
		case frameAtDedupSwitch:
			s.forwardAtDedupSwitch(e.cable, e.packet, e.vl)
		case frameAtNode:
			s.deliver(e.host, e.packet, e.vl)
		case flowFrameQueued:
			s.enqueueFlowFrame(e.cable, e.packet)
		case flowFrameArrived:
			s.receiveFlowFrame(e.cable, e.packet)
		case timerExpired:
			e.host.step(e.at)
		}
		if count%eventsPerProgressCall == 0 {
			if err := ctx.Err(); err != nil {
				return record.End{}, err
			}
			if cfg.Progress != nil {
				cfg.Progress(s.now)
			}
		}
	}
	return record.End{At: cfg.Run.End(), Frames: s.framesByFault}, nil
}

func (s *simulation) build() error {
	var seed [32]byte
	binary.BigEndian.PutUint64(seed[:], s.Seed)
	rings, err := keys.Generate(s.Plan, rand.NewChaCha8(seed))
	if err != nil {
		return err
	}
	byName := map[string]*host{}
	for _, name := range s.Run.Nodes() {
		h := &host{sim: s, nextStepLocal: node.Never}
		cfg := node.Config{
			Plan:        s.Plan,
			Run:         s.Run,
			Name:        name,
			Apps:        s.Apps,
			Keys:        rings[name],
			Host:        h,
			OnExecution: s.upsetHook(name),
		}
		cfg.Warn = func(message string) { s.warn(name, message) }
		h.runner, err = run.NewNode(cfg, run.NodeOptions{Seed: s.Seed, FaultFrames: s.framesByFault})
		if err != nil {
			return err
		}
		byName[name] = h
		s.hosts = append(s.hosts, h)
	}
	for i := 0; i < len(s.Plan.Switches) && s.Run.Guards != nil; i++ {
		h := &host{sim: s, nextStepLocal: node.Never}
		if h.runner, err = s.newGuard(i, h); err != nil {
			return err
		}
		byName[servicespec.GuardName(s.Plan.Switches[i].Name)] = h
		s.hosts = append(s.hosts, h)
	}
	s.buildNetwork(byName)
	s.createSenders(byName)
	for _, h := range s.hosts {
		h.scheduleStep()
	}
	return nil
}
