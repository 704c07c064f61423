// Package agent runs one node on real sockets and clocks.
package agent

import (
	"context"
	"errors"
	"fmt"
	"io"
	"runtime"
	"time"

	"github.com/xtplan/xtplan/dataplane/afdx"
	"github.com/xtplan/xtplan/internal/fault"
	"github.com/xtplan/xtplan/internal/keys"
	"github.com/xtplan/xtplan/internal/metrics"
	"github.com/xtplan/xtplan/internal/midir/manager"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

// Socket is a node's way to its planes. *packet.Socket is the real one.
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
	Apps []replica.App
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
	cfg      Config
	runner   node.Runner
	recorder *recorder
	cores    *cores
	frames   []int64
	eager    bool // an actuator acts on a frame at once; others can wait for their next step
	clocks   clockWatch
	plans    planWatch
	meters   meters
	lost     bool
	failing  [afdx.MaxPlanes]bool

	buffer [afdx.MaxFrame]byte
	held   []byte // a frame in buffer that belongs to the next turn
	heldAt time.Duration
}

// New makes the node and its apps.
func New(cfg Config) (*Agent, error) {
	a := &Agent{cfg: cfg, recorder: newRecorder(), frames: make([]int64, len(cfg.Run.Faults)), clocks: newClockWatch(cfg), plans: newPlanWatch(cfg)}
	a.eager, a.meters = actuates(cfg.Run, cfg.Name), newMeters(cfg)
	var resume time.Duration
	if cfg.Resume {
		resume = cfg.Clock.Now()
	}
	var err error
	a.runner, err = fault.NewNode(node.Config{
		Plan: cfg.Plan, Run: cfg.Run, Name: cfg.Name, Apps: cfg.Apps, Keys: cfg.Keys, Host: host{a}, Resume: resume, Warn: cfg.Warn,
		Store: cfg.Store, Background: func(work func()) { go work() },
		Spawn: func(core int, work func()) { a.cores.spawn(core, work) },
	}, cfg.Seed, a.frames)
	return a, err
}

// Run takes the node through all the run's cycles, or until ctx ends, and
// writes its record to out.
func (a *Agent) Run(ctx context.Context, out io.Writer) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	defer context.AfterFunc(ctx, a.cfg.Socket.Interrupt)()
	a.recorder.start(out, a.cfg.Run, a.cfg.Name, a.cfg.Warn)
	a.meters.info.Set(1)
	a.cores = startCores(a.cfg)
	defer a.cores.stop()
	reached, err := a.loop()
	a.runner.Close() // before the record ends, which is when the lab kills its nodes
	return errors.Join(err, a.recorder.close(record.End{At: reached, Frames: a.frames}))
}

// longestSleep makes the agent look at the clock again, which may have been stepped.
const longestSleep = time.Second

// warmUp ends a long sleep early. The short one that follows finds the processor
// out of its deep idle state and the caches warm, and so ends more punctually.
const warmUp = 200 * time.Microsecond

func (a *Agent) loop() (reached time.Duration, err error) {
	for {
		now := a.cfg.Clock.Now()
		if err := a.turn(now); err != nil {
			return now, err
		}
		next := a.runner.Next()
		if next == node.Never {
			return a.cfg.Run.End(), nil
		}
		sleep := min(next-a.cfg.Clock.Now(), longestSleep)
		if a.held != nil {
			sleep = 0
		} else if sleep > 4*warmUp {
			sleep -= warmUp
		}
		if a.cfg.Socket.Wait(max(0, sleep), a.eager) {
			return now, nil
		}
	}
}

// turn works through everything up to now. Frames and steps are merged by the
// kernel's receive times, so a node that woke late decides as if it had not.
func (a *Agent) turn(now time.Duration) error {
	if err := a.checkLosses(); err != nil {
		return err
	}
	if a.held != nil {
		a.take(a.held, min(a.heldAt, now))
		a.held = nil
	}
	offset := a.cfg.Clock.Offset()
	a.meters.tai.Set(int64(offset))
	for {
		n, plane, at, err := a.cfg.Socket.Receive(a.buffer[:])
		if err != nil {
			return fmt.Errorf("receive: %w", err)
		}
		if n == 0 {
			break
		}
		a.meters.received[plane].Add(1)
		if at += offset; at > now { // losses are known only up to now
			a.held, a.heldAt = a.buffer[:n], at
			break
		}
		a.take(a.buffer[:n], at)
	}
	a.runner.Advance(now)
	return nil
}

func (a *Agent) take(frame []byte, at time.Duration) {
	a.clocks.observe(frame, at)
	a.plans.observe(frame)
	a.runner.Advance(at - 1)
	a.runner.Receive(frame, at)
}

func (a *Agent) checkLosses() error {
	n, err := a.cfg.Socket.Dropped()
	if err != nil {
		return fmt.Errorf("count dropped frames: %w", err)
	}
	if n > 0 {
		a.runner.Lose()
		a.meters.lost.Add(int64(n))
		if !a.lost {
			a.lost = true
			a.cfg.Warn(fmt.Sprintf("the kernel dropped %d frames that found the receive buffer full; a replica goes silent until it has its peers' state", n))
		}
	}
	return nil
}

// host is the agent as its node sees it.
type host struct{ *Agent }

func (h host) Now() time.Duration { return h.cfg.Clock.Now() }

func (h host) Record(e *record.Event) {
	h.recorder.add(e)
	h.meters.observe(e)
}

// Send lives with failure: a plane that is down is what the others are for.
func (h host) Send(plane int, frame []byte) {
	err := h.cfg.Socket.Send(plane, frame)
	if err == nil {
		h.meters.sent[plane].Add(1)
		return
	}
	h.meters.unsent[plane].Add(1)
	if !h.failing[plane] {
		h.failing[plane] = true
		h.cfg.Warn(fmt.Sprintf("cannot send on plane %s: %v", topology.PlaneName(plane), err))
	}
}
