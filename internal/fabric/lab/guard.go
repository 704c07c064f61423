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
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/sys/proc"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

// guardInterface is a guard's end of its cable. It is in the switch's namespace,
// where the guard must be to change the table.
const guardInterface = "guard"

// serveGuard is the life of a guard's process. It also makes its switch's faults,
// so that the table has one writer.
func serveGuard(p *plan.Plan, o order, await func() (*stage, bool)) error {
	index := slices.IndexFunc(p.Switches, func(sw plan.Switch) bool { return sw.Name == servicespec.SwitchOf(o.Name) })
	sw, err := findSwitch(servicespec.SwitchOf(o.Name))
	if err != nil {
		return err
	}
	if sw == nil {
		return fmt.Errorf("%s has no switch to guard", o.Name)
	}
	defer sw.Close() //nolint:errcheck // the process is ending
	// The tables last no longer than the run, so nothing need be saved.
	cfg := guard.Config{Plan: p, Switch: index, Save: func(guard.Memory) error { return nil }}
	port, err := agent.OpenGuardPort(guardInterface, cfg)
	if err != nil {
		return err
	}
	defer port.Close()
	s, ok := await()
	if !ok {
		return nil
	}
	cutter := newCutter(sw, p, index, &s.run, o.Seed)
	cfg.Warn, cfg.Install = s.warn, func(t guard.Table, _ codec.Digest) error { return cutter.install(t.Rules) }
	hurry(port.Outputs != nil)
	if err := s.guard(port, cfg, cutter, record.NewWriter(s.out, &s.run, []string{o.Name})); s.ctx.Err() == nil {
		return err
	}
	return nil
}

func (s *stage) guard(port *agent.GuardPort, cfg guard.Config, c *cutter, w *record.Writer) error {
	var clock tai.Clock
	ctx, stop := context.WithTimeout(s.ctx, s.run.End()-clock.Now())
	defer stop()
	cut := make(chan error, 1)
	go func() { cut <- c.run(ctx, clock.Now) }()
	end := record.End{At: s.run.End(), Frames: make([]int64, len(s.run.Faults))}
	err := agent.RunGuard(s.ctx, port, agent.GuardConfig{
		Config: cfg, Clock: clock, Run: &s.run, Frames: end.Frames, Record: w.Event,
	})
	if err != nil {
		return err
	}
	if err := <-cut; err != nil {
		return err
	}
	c.count(end.Frames)
	return w.Close(end)
}

// guards lists those that can run: a user may have unloaded a switch.
func (n *network) guards() (names []string) {
	for i, sw := range n.plan.Switches {
		if n.plan.Topology.Managers != nil && n.switches[i] != nil {
			names = append(names, servicespec.Guard(sw.Name))
		}
	}
	return names
}

// unguarded refuses a standing lab in which the user has started a guard.
func (n *network) unguarded() error {
	pids := others()
	for _, name := range n.guards() {
		for _, p := range inside(pids, n.space(name)) {
			if args := strings.Split(proc.File(p.PID, "cmdline"), "\x00"); len(args) > 1 && args[1] == "guard" {
				return fmt.Errorf("%s has a guard already, and a run starts its own; stop process %d first",
					servicespec.SwitchOf(name), p.PID)
			}
		}
	}
	return nil
}

// rewind puts the switches of a managed network back on the plan's own tables,
// as each run's managers start with an empty log. It first empties those that
// differ: a later plan may have reused the ids, and a mixture could hold a loop.
func (n *network) rewind(ctx context.Context) error {
	if n.plan.Topology.Managers == nil {
		return nil
	}
	differs := make([]bool, len(n.switches))
	if err := n.eachSwitch(ctx, func(i int) error {
		if n.switches[i] == nil {
			return nil
		}
		status, err := n.switches[i].Status()
		if differs[i] = err == nil && !switchcheck.MatchesPlan(status, n.plan.Switches[i]); differs[i] {
			_, err = n.switches[i].Replace(nil)
		}
		return err
	}); err != nil {
		return err
	}
	return n.eachSwitch(ctx, func(i int) (err error) {
		if differs[i] {
			_, err = n.switches[i].Replace(n.plan.Switches[i].Rules)
		}
		return err
	})
}

// findSwitch opens the one of that name in the calling thread's namespace, or gives nil.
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
