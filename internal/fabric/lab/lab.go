// Package lab runs a plan on one Linux box: the eBPF switch in a network
// namespace for each switch, an agent process in one for each node, and veth
// pairs for cables. Under Run the namespaces have no names and the agents end with
// their pipes, so nothing outlives the lab's process, however that ends. Up mounts
// the namespaces on files instead, and so makes a lab that stands until Down.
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

// Config is one run of the lab. The plan's tables must be free of loops.
type Config struct {
	Plan   *plan.Plan
	Mode   dataplane.Mode
	Cycles int64
	Faults []fault.Spec
	Seed   uint64
	// Requests are made of the plan's managers.
	Requests []requester.Spec
	// SendDelay replaces the plan's. If it is 0, the lab measures what it can keep.
	SendDelay  time.Duration
	MaxStretch int       // of the periods, to make room for a measured send delay
	Command    []string  // starts a process that calls Serve
	Capture    io.Writer // if set, gets what the nodes receive, as pcapng
	Log        io.Writer // for the agents' own output

	// Begin is told of the run before it starts, and says where its events go.
	Begin func(*record.Run) func(*record.Event)
	// Progress is told now and then what time it is.
	Progress func(now time.Duration)
	// Note is told what the lab is doing.
	Note func(format string, args ...any)
}

// Available says why the lab cannot run here, or returns nil.
func Available() error {
	return privilege.Check("the lab", privilege.SysAdmin, privilege.NetAdmin, privilege.NetRaw, privilege.BPF)
}

// Run builds the lab, runs the plan, and removes the lab.
func Run(ctx context.Context, cfg Config) (record.End, error) {
	if err := Available(); err != nil {
		return record.End{}, err
	}
	net, err := build(ctx, cfg.Plan, cfg.Mode)
	defer net.close()
	if err != nil {
		return record.End{}, err
	}
	if err := net.probe(ctx); err != nil {
		return record.End{}, err
	}
	cfg.Note("Built %d switches on %s and %d nodes; every cable in use delivers.",
		len(net.switches), net.mode, len(net.nodes))
	return (&lab{Config: cfg, net: net}).run(ctx)
}

// RunIn runs a standing lab's own plan there, and leaves it standing. What the
// user has done to its cables and switches stays in force, and counts as no fault.
// With managers, though, the run starts and ends on the plan's own tables.
func RunIn(ctx context.Context, name string, cfg Config) (record.End, error) {
	f, err := folderOf(name)
	if err != nil {
		return record.End{}, err
	}
	if err := f.whole(); err != nil { // locking would make the folder
		return record.End{}, err
	}
	unlock, err := f.lock(ctx)
	if err != nil {
		return record.End{}, err
	}
	defer unlock()
	net, err := f.attach()
	if err != nil {
		return record.End{}, err
	}
	defer net.close()
	if err := net.unguarded(); err != nil {
		return record.End{}, err
	}
	if err := net.rewind(ctx); err != nil {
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
			name, f.flag())
	}
	end, err := (&lab{Config: cfg, net: net}).run(ctx)
	return end, errors.Join(err, net.rewind(context.WithoutCancel(ctx)))
}

func (l *lab) run(ctx context.Context) (record.End, error) {
	timed, err := l.retime(ctx)
	if err != nil {
		return record.End{}, err
	}
	return l.perform(ctx, timed)
}

type lab struct {
	Config
	net   *network
	clock tai.Clock
}

func (l *lab) perform(ctx context.Context, timed *plan.Plan) (end record.End, err error) {
	r := l.newRun(timed, l.Cycles)
	if err := r.CheckLength(); err != nil {
		return end, err
	}
	cast, err := l.assemble(ctx, timed, r)
	defer cast.dismiss()
	if err != nil {
		return end, err
	}
	if err := run.Schedule(r, timed, r.Start, run.Script{Faults: l.Faults, Requests: l.Requests}); err != nil {
		return end, err
	}

	helpers, stop := context.WithCancel(ctx)
	defer stop()
	finishCapture := l.capture(helpers)
	finishCuts := l.cutSwitches(helpers, r)
	end, err = l.play(ctx, cast, r, l.Begin(r), func() { l.Progress(l.clock.Now()) })
	stop()
	countKills(timed, r, end.Frames)
	return end, errors.Join(err, finishCuts(end.Frames), finishCapture())
}
