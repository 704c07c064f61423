// Package lab runs a plan on one Linux machine. Each switch and each node has its own
// network namespace, with the eBPF switch or an agent process in it, and the cables
// are veth pairs.
//
// Run builds a temporary lab. Its namespaces are anonymous and its agents exit when
// their pipes close, so nothing outlives the lab's process, even if that is killed.
// Up builds a persistent lab, whose namespaces are bind-mounted on files until Down.
package lab

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/sys/privilege"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

// Config describes one run of the lab. The plan's tables must be free of loops.
type Config struct {
	Plan     *plan.Plan
	Mode     dataplane.Mode
	LineRate bool // see Hardware; a persistent lab must have been built with it
	Cycles   int64
	Faults   []fault.Spec
	Seed     uint64
	// Requests are sent to the plan's managers during the run.
	Requests []requester.Spec
	// SendDelay replaces the plan's. If it is 0, the lab measures it in a calibration run.
	// Under derived timing, the lab also raises the switches' latency.
	SendDelay  time.Duration
	MaxStretch int       // the largest factor by which periods may be lengthened to fit a measured send delay
	Command    []string  // starts a process that calls Serve
	Capture    io.Writer // if set, receives a pcapng capture of the run
	Log        io.Writer // receives the agents' standard output and standard error

	// Begin is called just before the run starts. It returns the function that receives the run's events.
	Begin func(*record.Run) func(*record.Event)
	// Progress is called with the current time after each event.
	Progress func(now time.Duration)
	// Note is called with status messages and warnings for the user.
	Note func(format string, args ...any)
}

// Available returns an error if the lab cannot run on this host, and nil otherwise.
func Available() error {
	return privilege.Check("the lab", privilege.SysAdmin, privilege.NetAdmin, privilege.NetRaw, privilege.BPF)
}

// Run builds the lab, runs the plan, and removes the lab.
func Run(ctx context.Context, cfg Config) (record.End, error) {
	if err := Available(); err != nil {
		return record.End{}, err
	}
	net, err := bringUp(ctx, cfg.Plan, Hardware{cfg.Mode, cfg.LineRate})
	defer net.close()
	if err != nil {
		return record.End{}, err
	}
	cfg.Note("Built %d switches on %s and %d nodes; every cable in use delivers frames.",
		len(net.switches), net.mode, len(net.nodes))
	return (&lab{Config: cfg, net: net}).run(ctx)
}

// RunIn runs the plan of a persistent lab in that lab, and leaves the lab up. The user's
// changes to its cables and switches stay in effect, and do not count as injected faults.
// If the plan has managers, though, its own tables are restored before and after the run.
// So are the gates of each switch that has the plan's routes.
func RunIn(ctx context.Context, name string, cfg Config) (end record.End, err error) {
	d, err := stateDirOf(name)
	if err != nil {
		return record.End{}, err
	}
	if err := d.checkIsUp(); err != nil { // checked first, because locking would create the directory
		return record.End{}, err
	}
	unlock, err := d.lock(ctx)
	if err != nil {
		return record.End{}, err
	}
	defer unlock()
	net, err := d.openNetwork()
	if err != nil {
		return record.End{}, err
	}
	defer net.close()
	if cfg.LineRate && !net.lineRate {
		return record.End{}, fmt.Errorf("lab %s was built without --line-rate; run 'xtplan lab down%s', "+
			"and build it again with that flag", name, d.nameFlag())
	}
	if err := net.checkNoGuardRunning(); err != nil {
		return record.End{}, err
	}
	defer func() { err = errors.Join(err, net.loadTables(context.WithoutCancel(ctx), net.plan)) }()
	if err := net.loadTables(ctx, net.plan); err != nil {
		return record.End{}, err
	}
	status := net.status()
	for _, h := range append(status.Switches, status.Nodes...) {
		for _, problem := range h.Problems {
			cfg.Note("warning: %s: %s", h.Name, problem)
		}
	}
	if net.mode == dataplane.Auto {
		return record.End{}, fmt.Errorf("no switch is loaded in lab %s; run 'xtplan lab down%s', and build it again",
			name, d.nameFlag())
	}
	for i, sw := range net.plan.Switches {
		if net.switches[i] != nil && hasGates(sw) && !net.canChangeGates(i) {
			cfg.Note("warning: %s keeps its own table, so any gates in it will not suit this run's timing", sw.Name)
		}
	}
	return (&lab{Config: cfg, net: net}).run(ctx)
}

// run adjusts the plan's timing to this host, and then runs it.
func (l *lab) run(ctx context.Context) (record.End, error) {
	retimed, err := l.retime(ctx)
	if err != nil {
		return record.End{}, err
	}
	return l.runPlan(ctx, retimed)
}

// lab is a built network together with the configuration of a run on it.
type lab struct {
	Config
	net   *network
	clock tai.Clock
}

// runPlan runs a plan whose timing has been adjusted, with the configured faults, requests and capture.
func (l *lab) runPlan(ctx context.Context, retimed *plan.Plan) (end record.End, err error) {
	r := l.newRun(retimed, l.Cycles)
	if err := r.CheckLength(); err != nil {
		return end, err
	}
	script := run.Script{Faults: l.Faults, Requests: retimeRequests(l.Requests, retimed)}
	agents, err := l.startAgents(ctx, retimed, r)
	defer agents.killAndWait()
	if err != nil {
		return end, err
	}
	if err := run.Schedule(r, retimed, r.Start, script); err != nil {
		return end, err
	}

	backgroundCtx, stop := context.WithCancel(ctx)
	defer stop()
	finishCapture := l.startCapture(backgroundCtx)
	finishFaults := l.startSwitchFaults(backgroundCtx, retimed, r)
	end, err = l.runAgents(ctx, agents, r, l.Begin(r), func() { l.Progress(l.clock.Now()) })
	stop()
	addFramesLostToKills(retimed, r, end.Frames)
	return end, errors.Join(err, finishFaults(end.Frames), finishCapture())
}
