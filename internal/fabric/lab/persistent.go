package lab

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/sys/atomicfile"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
)

// Up builds and probes a persistent lab, which exists until Down without any process
// running. If an identical lab is already up, it is left unchanged and built is false.
// The plan's tables must be free of loops.
func Up(ctx context.Context, name string, p *plan.Plan, mode dataplane.Mode) (built bool, err error) {
	f, err := stateDirOf(name)
	if err != nil {
		return false, err
	}
	unlock, err := f.lock(ctx)
	if err != nil {
		return false, err
	}
	defer unlock()
	if _, err := os.Stat(f.planPath()); err == nil {
		return false, f.checkMatches(p, mode)
	}
	if _, err = f.clear(); err == nil {
		err = f.create(ctx, p, mode)
	}
	if err != nil {
		_, removeErr := f.remove()
		return false, errors.Join(err, removeErr)
	}
	return true, nil
}

// create builds and probes the network, mounts its namespaces in the directory, and writes the plan.
func (f stateDir) create(ctx context.Context, p *plan.Plan, mode dataplane.Mode) error {
	n, err := build(ctx, p, mode)
	defer n.close()
	if err != nil {
		return err
	}
	if err := n.probe(ctx); err != nil {
		return err
	}
	for i, name := range n.hosts() {
		if err := n.namespaces[name].Pin(f.pinPath(i)); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return atomicfile.Write(f.planPath(), p.Write)
}

// checkMatches returns an error unless the lab that is up has the given plan and mode.
func (f stateDir) checkMatches(p *plan.Plan, mode dataplane.Mode) error {
	n, err := f.openNetwork()
	if err != nil {
		return err
	}
	defer n.close()
	remedy := fmt.Sprintf("run 'xtplan lab down%s' first, or give this one another --name", f.nameFlag())
	switch {
	case record.PlanDigest(n.plan) != record.PlanDigest(p):
		return fmt.Errorf("lab %s is up already, with another plan (of %s); %s", f.name, n.plan.Topology.Name, remedy)
	case mode != dataplane.Auto && mode != n.mode:
		return fmt.Errorf("lab %s is up already, on %s; %s", f.name, n.mode, remedy)
	}
	return nil
}

// Down removes a persistent lab, even a partly built one. It ends the processes that Exec
// started there. Any other processes in its namespaces are left running, and returned.
func Down(ctx context.Context, name string) (wasUp bool, foreignProcesses []Process, err error) {
	f, err := stateDirOf(name)
	if err != nil || !f.exists() {
		return false, nil, err
	}
	if os.Getenv(labDirVariable) == f.path {
		return true, nil,
			fmt.Errorf("this command runs inside lab %s, and would end its own shell; leave the lab first", name)
	}
	unlock, err := f.lock(ctx)
	if err != nil {
		return true, nil, err
	}
	defer unlock()
	foreignProcesses, err = f.remove()
	return true, foreignProcesses, err
}

// PlanFile returns the path of a persistent lab's plan.
func PlanFile(name string) (string, error) {
	f, err := stateDirOf(name)
	if err != nil {
		return "", err
	}
	return f.planPath(), f.checkIsUp()
}

// checkIsUp returns an error, with a remedy, unless the lab has been completely built.
func (f stateDir) checkIsUp() error {
	_, err := os.Stat(f.planPath())
	switch {
	case !errors.Is(err, fs.ErrNotExist):
		return err
	case f.exists():
		return fmt.Errorf("lab %s is partly built or partly removed; unless another command is still working on it, "+
			"run 'xtplan lab up' or 'xtplan lab down%s' to clear it", f.name, f.nameFlag())
	}
	remedy := fmt.Sprintf("build it with 'xtplan lab up TOPO%s'", f.nameFlag())
	if names, _ := Names(); len(names) > 0 {
		remedy += ", or choose with --name from " + strings.Join(names, ", ")
	}
	return fmt.Errorf("no lab named %s is up; %s", f.name, remedy)
}

// openNamespaces opens the namespaces of a persistent lab.
func (f stateDir) openNamespaces() (*network, error) {
	if err := f.checkIsUp(); err != nil {
		return nil, err
	}
	broken := func(err error) error {
		return fmt.Errorf("lab %s is broken: %w; run 'xtplan lab down%s', and build it again",
			f.name, err, f.nameFlag())
	}
	p, err := plan.Load(f.planPath())
	if err != nil {
		return nil, broken(err)
	}
	n := newNetwork(p, dataplane.Auto)
	for i, name := range n.hosts() {
		namespace, err := netns.Open(f.pinPath(i))
		if err != nil {
			n.close()
			return nil, broken(err)
		}
		n.namespaces[name] = namespace
	}
	return n, nil
}

// openNetwork opens the lab's namespaces and its switches. A switch that the user has unloaded stays nil.
func (f stateDir) openNetwork() (*network, error) {
	n, err := f.openNamespaces()
	if err != nil {
		return nil, err
	}
	for i, planned := range n.plan.Switches {
		if err := n.namespaces[planned.Name].Do(func() (err error) {
			n.switches[i], err = findSwitch(planned.Name)
			return err
		}); err != nil {
			n.close()
			return nil, fmt.Errorf("lab %s: %s: %w", f.name, planned.Name, err)
		}
		if n.switches[i] != nil {
			n.mode = n.switches[i].Mode()
		}
	}
	return n, nil
}
