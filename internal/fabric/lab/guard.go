package lab

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/sys/proc"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

// guardInterface is a guard's end of its cable. It is in the switch's namespace,
// because the guard must run there to change the table.
const guardInterface = "guard"

// serveGuard is the main function of a guard's process. It also injects the switch's
// faults, so that the table has only one writer.
func serveGuard(p *plan.Plan, setup agentSetup, await func() (*labConnection, bool)) error {
	switchName := servicespec.SwitchOf(setup.Name)
	index := slices.IndexFunc(p.Switches, func(sw plan.Switch) bool { return sw.Name == switchName })
	sw, err := findSwitch(switchName)
	if err != nil {
		return err
	}
	if sw == nil {
		return fmt.Errorf("%s has no switch to guard", setup.Name)
	}
	defer sw.Close() //nolint:errcheck // the process is ending
	// The tables do not outlive the run, so the guard's state need not be saved.
	cfg := guard.Config{Plan: p, Switch: index, Save: func(guard.SavedState) error { return nil }}
	port, err := agent.OpenGuardPort(guardInterface, cfg)
	if err != nil {
		return err
	}
	defer port.Close()
	conn, ok := await()
	if !ok {
		return nil
	}
	injector := newSwitchFaultInjector(sw, p, index, &conn.run, setup.Seed)
	cfg.Warn = conn.warn
	cfg.Install = func(t guard.Table, _ codec.Digest) error { return injector.install(t.Rules) }
	raisePriority(port.Outputs != nil)
	w := record.NewWriter(conn.out, &conn.run, []string{setup.Name})
	if err := conn.runGuard(port, cfg, injector, w); conn.ctx.Err() == nil {
		return err
	}
	return nil
}

func (conn *labConnection) runGuard(
	port *agent.GuardPort, cfg guard.Config, injector *switchFaultInjector, w *record.Writer,
) error {
	var clock tai.Clock
	ctx, stop := context.WithTimeout(conn.ctx, conn.run.End()-clock.Now())
	defer stop()
	injectErr := make(chan error, 1)
	go func() { injectErr <- injector.run(ctx, clock.Now) }()
	end := record.End{At: conn.run.End(), Frames: make([]int64, len(conn.run.Faults))}
	err := agent.RunGuard(conn.ctx, port, agent.GuardConfig{
		Config: cfg, Clock: clock, Run: &conn.run, Frames: end.Frames, Record: w.Event,
	})
	if err != nil {
		return err
	}
	if err := <-injectErr; err != nil {
		return err
	}
	injector.addDroppedFrames(end.Frames)
	return w.Close(end)
}

// guards lists the guards of the switches that are loaded. In a persistent lab,
// the user may have unloaded a switch.
func (n *network) guards() (names []string) {
	for i, sw := range n.plan.Switches {
		if n.plan.Topology.Managers != nil && n.switches[i] != nil {
			names = append(names, servicespec.GuardName(sw.Name))
		}
	}
	return names
}

// checkNoGuardRunning returns an error if the user has started a guard in a persistent lab.
func (n *network) checkNoGuardRunning() error {
	pids := otherPIDs()
	for _, name := range n.guards() {
		for _, p := range processesIn(pids, n.namespaceOf(name)) {
			if args := strings.Split(proc.File(p.PID, "cmdline"), "\x00"); len(args) > 1 && args[1] == "guard" {
				return fmt.Errorf("%s has a guard already, and a run starts its own; stop process %d first",
					servicespec.SwitchOf(name), p.PID)
			}
		}
	}
	return nil
}

// findSwitch opens the named switch in the calling thread's namespace. It returns nil if there is none.
func findSwitch(name string) (wanted *dataplane.Switch, err error) {
	found, err := dataplane.Find()
	for _, sw := range found {
		if sw.Name() == name {
			wanted = sw
		} else {
			_ = sw.Close() // nothing was written through it
		}
	}
	return wanted, err
}
