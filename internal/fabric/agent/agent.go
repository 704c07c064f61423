// Package agent runs one node on real sockets and clocks.
package agent

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/ops/metrics"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/services/reconfig/manager"
	"github.com/xtplan/xtplan/planner/plan"
)

// Socket is a node's way to its planes. *afpacket.Socket is the real one.
type Socket interface {
	Send(plane int, frame []byte) error
	Receive(buf []byte) (n, plane int, realtime time.Duration, err error)
	Wait(timeout time.Duration, orFrame bool) (interrupted bool)
	Interrupt()
	Dropped() (int, error)
}

// Config is one node's part in one run.
type Config struct {
	Plan *plan.Plan
	Run  *record.Run
	Name string
	Apps node.Apps
	Seed uint64 // of the faults that the run puts on this node
	Keys *keys.Ring
	// Resume says that the run may have begun already. The node joins it from now on.
	Resume bool
	// Pin gives each core of the schedule a processor of its own.
	Pin bool
	// Store, if set, keeps a manager's log across a restart.
	Store  manager.Store
	Socket Socket
	Clock  Clock
	// Metrics, if set, gets the agent's metrics. Publish it between New and Run.
	Metrics *metrics.Board
	// Warn is told of trouble that the agent lives with, once for each kind.
	Warn func(message string)
}

// Agent is a node that is ready to run.
type Agent struct {
	*Loop
	cfg      Config
	recorder *recorder
	cores    *cores
	frames   []int64
	running  chan struct{} // closed by Run
}

// New makes the node and its apps.
func New(cfg Config) (*Agent, error) {
	a := &Agent{
		cfg:      cfg,
		recorder: newRecorder(),
		frames:   make([]int64, len(cfg.Run.Faults)),
		running:  make(chan struct{}),
	}
	a.Loop = &Loop{
		Socket: cfg.Socket,
		Clock:  cfg.Clock,
		Warn:   cfg.Warn,
		Eager:  actuates(cfg.Run, cfg.Name),
		clocks: newClockWatch(cfg.Plan, cfg.Warn),
		plans:  newPlanWatch(cfg),
		meters: newMeters(cfg),
		loss:   "; a replica goes silent until it has its peers' state",
	}
	var resume time.Duration
	if cfg.Resume {
		resume = cfg.Clock.Now()
	}
	var err error
	a.runner, err = run.NewNode(node.Config{
		Plan:       cfg.Plan,
		Run:        cfg.Run,
		Name:       cfg.Name,
		Apps:       cfg.Apps,
		Keys:       cfg.Keys,
		Host:       host{a},
		Resume:     resume,
		Warn:       cfg.Warn,
		Background: a.background,
		Spawn:      func(core int, work func()) { a.cores.spawn(core, work) },
	}, run.NodeOptions{Store: cfg.Store, Seed: cfg.Seed, FaultFrames: a.frames})
	return a, err
}

// Run takes the node through all the run's cycles, or until ctx ends, and
// writes its record to out.
func (a *Agent) Run(ctx context.Context, out io.Writer) error {
	a.recorder.start(out, a.cfg.Run, a.cfg.Name, a.cfg.Warn)
	a.meters.info.Set(1)
	a.cores = startCores(a.cfg)
	defer a.cores.stop()
	close(a.running)
	reached, err := a.Drive(ctx, a.runner)
	if reached == node.Never {
		reached = a.cfg.Run.End()
	}
	a.runner.Close() // before the record ends, which is when the lab kills its nodes
	return errors.Join(err, a.recorder.close(record.End{At: reached, Frames: a.frames}))
}

// host is the agent as its node sees it.
type host struct{ *Agent }

func (h host) Record(e *record.Event) {
	h.recorder.add(e)
	h.meters.observe(e)
}
