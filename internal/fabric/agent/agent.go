// Package agent runs one node, or one switch's guard, on real sockets and clocks.
package agent

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/ops/metrics"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/services/reconfig/manager"
	"github.com/xtplan/xtplan/planner/plan"
)

// Socket sends and receives a node's frames on its planes. *Ports
// implements it; tests use a fake.
type Socket interface {
	Send(plane int, frame []byte) error
	Receive(buf []byte) (n, plane int, realtime time.Duration, err error)
	Wait(timeout time.Duration, orFrame bool) (interrupted bool)
	Interrupt()
	Dropped() (frames int, planes uint, err error)
}

// Config describes one node in one run.
type Config struct {
	Plan *plan.Plan
	Run  *record.Run
	Name string
	Apps node.Apps
	Seed uint64 // seeds the faults that are injected into this node
	Keys *keys.Ring
	// Resume means that the run may have started already. The node joins it at the current time.
	Resume bool
	// Pin binds each core of the schedule to its own CPU.
	Pin bool
	// SharesHost keeps a node that has finished idle until the run ends. Closing its apps and
	// its process takes milliseconds, which would delay the other nodes' last cycle.
	SharesHost bool
	// Store, if set, keeps a manager's log across a restart.
	Store  manager.Store
	Socket Socket
	// BuffersHoldAllAdmitted is [Ports.HoldAllAdmitted] of the socket.
	BuffersHoldAllAdmitted bool
	Clock                  Clock
	// Metrics, if set, receives the agent's metrics. Publish it between New and Run.
	Metrics *metrics.Registry
	// Warn is called once for each kind of non-fatal problem.
	Warn func(message string)
}

// Agent is a node that is ready to run.
type Agent struct {
	*Loop
	cfg           Config
	recorder      *recorder
	cores         *corePool
	framesByFault []int64       // how many frames each of Run.Faults has affected
	running       chan struct{} // closed when Run starts
}

// New creates the node and its apps.
func New(cfg Config) (*Agent, error) {
	a := &Agent{
		cfg:           cfg,
		recorder:      newRecorder(),
		framesByFault: make([]int64, len(cfg.Run.Faults)),
		running:       make(chan struct{}),
	}
	a.Loop = &Loop{
		Socket:               cfg.Socket,
		Clock:                cfg.Clock,
		Warn:                 cfg.Warn,
		WakeOnFrame:          node.ActsOnArrival(cfg.Run, cfg.Name),
		firstFrameClockCheck: newFirstFrameClockCheck(cfg.Plan, cfg.Warn),
		planMonitor:          newPlanMonitor(cfg),
		metrics:              newAgentMetrics(cfg),
		drops:                dropMonitor{consequence: "; a replica goes silent until it has its peers' state"},
	}
	if cfg.BuffersHoldAllAdmitted && backlogsStayOnTheirPlane(cfg.Plan) {
		others := layout.Count(layout.Of(cfg.Plan.Topology).PlanesOf(cfg.Name)) - 1 // one plane must stand in
		a.drops.floodingPlanes = min(cfg.Plan.Topology.Tolerate.Switches, others)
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
		Host:       nodeHost{a},
		Resume:     resume,
		Warn:       cfg.Warn,
		Background: a.runInBackground,
		Spawn:      func(core int, work func()) { a.cores.spawn(core, work) },
	}, run.NodeOptions{Store: cfg.Store, Seed: cfg.Seed, FaultFrames: a.framesByFault})
	return a, err
}

// Run executes all the run's cycles, or stops early when ctx is cancelled, and
// writes the node's record to out.
func (a *Agent) Run(ctx context.Context, out io.Writer) error {
	a.recorder.start(out, a.cfg.Run, a.cfg.Name, a.cfg.Warn)
	a.metrics.info.Set(1)
	a.cores = startCores(a.cfg)
	defer a.cores.stop()
	close(a.running)
	reached, err := a.Drive(ctx, a.runner)
	if reached == node.Never {
		reached = a.cfg.Run.End()
		if a.cfg.SharesHost {
			select {
			case <-ctx.Done():
			case <-time.After(reached - a.cfg.Clock.Now()):
			}
		}
	}
	a.runner.Close() // must come first, because the lab kills a node as soon as its record ends
	return errors.Join(err, a.recorder.close(record.End{At: reached, Frames: a.framesByFault}))
}

// nodeHost adapts the agent to node.Host.
type nodeHost struct{ *Agent }

func (h nodeHost) Record(e *record.Event) {
	h.recorder.add(e)
	h.metrics.observe(e)
}
