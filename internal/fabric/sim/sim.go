// Package sim is a discrete-event simulator that runs a plan in virtual time, with
// software switches and the same node code as real hosts. The seed determines the run.
//
// Every frame passes the ports that package wire describes. The delays that a topology declares
// are then drawn at random, outside the queues: they move a frame's stamp and its delivery.
// Derived timing declares only send_delay. A late host then really holds its frames back.
package sim

import (
	"context"
	"encoding/binary"
	"math/rand/v2"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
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
	// Warn, if set, is called when an app fails, a guard has a warning, or a port first overflows.
	Warn func(node, message string)
	// Progress, if set, is called periodically with the current virtual time.
	Progress func(now time.Duration)
}

// simulation is the state of one call of Run.
type simulation struct {
	Config
	now          instant // true time; every clock is 0 to clock_skew ahead of it
	queue        eventQueue
	delays       delaySampler
	randomFaults randomFaults
	hosts        []*host
	switches     map[string]*simSwitch
	derived      bool // the plan has derived timing

	framesByFault []int64 // how many frames each of Run.Faults has affected
	freePackets   []*packet
	channelByVL   []channel
}

// eventsPerProgressCall is the number of events between calls of Progress and
// checks for cancellation. It amounts to a few milliseconds of real time.
const eventsPerProgressCall = 1 << 15

// Run simulates all the run's cycles.
func Run(ctx context.Context, cfg Config) (record.End, error) { return newSimulation(cfg).run(ctx) }

func newSimulation(cfg Config) *simulation {
	s := &simulation{Config: cfg, framesByFault: make([]int64, len(cfg.Run.Faults))}
	s.delays = delaySampler{Rand: rand.New(rand.NewPCG(cfg.Seed, 0)), minModeDuration: cfg.Run.Tick()}
	s.derived = cfg.Plan.Topology.Network.Timing == topology.Derived
	s.randomFaults = s.newRandomFaults()
	return s
}

func (s *simulation) run(ctx context.Context) (record.End, error) {
	defer func() {
		for _, h := range s.hosts {
			h.runner.Close()
		}
	}()
	if err := s.build(); err != nil {
		return record.End{}, err
	}
	for count := 1; !s.queue.empty(); count++ {
		s.runNextEvent()
		if count%eventsPerProgressCall == 0 {
			if err := ctx.Err(); err != nil {
				return record.End{}, err
			}
			if s.Progress != nil {
				s.Progress(s.now.nanos)
			}
		}
	}
	return record.End{At: s.Run.End(), Frames: s.framesByFault}, nil
}

func (s *simulation) runNextEvent() {
	at, kind, e := s.queue.pop()
	s.now = at
	switch kind {
	case frameAtSwitch:
		s.forward(e.port, e.frameCopy)
	case portFree:
		s.transmitNext(e.port)
	case frameAtNode:
		s.deliver(e.port.host, e.frameCopy)
	case frameReleased:
		s.enqueue(e.port, e.frameCopy)
	case timerExpired:
		s.delays.updateMode(at.nanos)
		e.host.step()
	}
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
		h := s.newHost(name)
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
		name := servicespec.GuardName(s.Plan.Switches[i].Name)
		h := s.newHost(name)
		if h.runner, err = s.newGuard(i, h); err != nil {
			return err
		}
		byName[name] = h
		s.hosts = append(s.hosts, h)
	}
	model := wire.NewModel(s.Plan.Topology)
	s.indexChannels(model, byName)
	s.buildNetwork(model, byName)
	for _, h := range s.hosts {
		h.scheduleStep()
	}
	return nil
}
