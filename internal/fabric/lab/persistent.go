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
func Up(ctx context.Context, name string, p *plan.Plan, h Hardware) (built bool, err error) {
	d, err := stateDirOf(name)
	if err != nil {
		return false, err
	}
	unlock, err := d.lock(ctx)
	if err != nil {
		return false, err
	}
	defer unlock()
	if _, err := os.Stat(d.planPath()); err == nil {
		return false, d.checkMatches(p, h)
	}
	if _, err = d.clear(); err == nil {
		err = d.create(ctx, p, h)
	}
	if err != nil {
		_, removeErr := d.remove()
		return false, errors.Join(err, removeErr)
	}
	return true, nil
}

// create builds and probes the network, mounts its namespaces in the directory, and writes the plan.
func (d stateDir) create(ctx context.Context, p *plan.Plan, h Hardware) error {
	n, err := bringUp(ctx, p, h)
	defer n.close()
	if err != nil {
		return err
	}
	for i, name := range n.hosts() {
		if err := n.namespaces[name].Pin(d.pinPath(i)); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return atomicfile.Write(d.planPath(), p.Write)
}

// checkMatches returns an error unless the lab that is up has the given plan and hardware.
func (d stateDir) checkMatches(p *plan.Plan, h Hardware) error {
	n, err := d.openNetwork()
	if err != nil {
		return err
	}
	defer n.close()
	remedy := fmt.Sprintf("run 'xtplan lab down%s' first, or give this one another --name", d.nameFlag())
	switch {
	case record.PlanDigest(n.plan) != record.PlanDigest(p):
		return fmt.Errorf("lab %s is up already, with another plan (of %s); %s", d.name, n.plan.Topology.Name, remedy)
	case h.Mode != dataplane.Auto && h.Mode != n.mode:
		return fmt.Errorf("lab %s is up already, on %s; %s", d.name, n.mode, remedy)
	case h.LineRate && !n.lineRate:
		return fmt.Errorf("lab %s is up already, without --line-rate; %s", d.name, remedy)
	case !h.LineRate && n.lineRate:
		return fmt.Errorf("lab %s is up already, with --line-rate; %s", d.name, remedy)
	}
	return nil
}

// Down removes a persistent lab, even a partly built one. It ends the processes that Exec
// started there. Any other processes in its namespaces are left running, and returned.
func Down(ctx context.Context, name string) (wasUp bool, foreignProcesses []Process, err error) {
	d, err := stateDirOf(name)
	if err != nil || !d.exists() {
		return false, nil, err
	}
	if os.Getenv(labDirVariable) == d.path {
		return true, nil,
			fmt.Errorf("this command runs inside lab %s, and would end its own shell; leave the lab first", name)
	}
	unlock, err := d.lock(ctx)
	if err != nil {
		return true, nil, err
	}
	defer unlock()
	foreignProcesses, err = d.remove()
	return true, foreignProcesses, err
}

// PlanFile returns the path of a persistent lab's plan.
func PlanFile(name string) (string, error) {
	d, err := stateDirOf(name)
	if err != nil {
		return "", err
	}
	return d.planPath(), d.checkIsUp()
}

// checkIsUp returns an error, with a remedy, unless the lab has been completely built.
func (d stateDir) checkIsUp() error {
	_, err := os.Stat(d.planPath())
	switch {
	case !errors.Is(err, fs.ErrNotExist):
		return err
	case d.exists():
		return fmt.Errorf("lab %s is partly built or partly removed; unless another command is still working on it, "+
			"run 'xtplan lab up' or 'xtplan lab down%s' to clear it", d.name, d.nameFlag())
	}
	remedy := fmt.Sprintf("build it with 'xtplan lab up TOPO%s'", d.nameFlag())
	if names, _ := Names(); len(names) > 0 {
		remedy += ", or choose with --name from " + strings.Join(names, ", ")
	}
	return fmt.Errorf("no lab named %s is up; %s", d.name, remedy)
}

// openNamespaces opens the namespaces of a persistent lab.
func (d stateDir) openNamespaces() (*network, error) {
	if err := d.checkIsUp(); err != nil {
		return nil, err
	}
	broken := func(err error) error {
		return fmt.Errorf("lab %s is broken: %w; run 'xtplan lab down%s', and build it again",
			d.name, err, d.nameFlag())
	}
	p, err := plan.Load(d.planPath())
	if err != nil {
		return nil, broken(err)
	}
	n := newNetwork(p, dataplane.Auto)
	for i, name := range n.hosts() {
		namespace, err := netns.Open(d.pinPath(i))
		if err != nil {
			n.close()
			return nil, broken(err)
		}
		n.namespaces[name] = namespace
	}
	return n, nil
}

// openNetwork opens the lab's namespaces and its switches. A switch that the user has unloaded stays nil.
func (d stateDir) openNetwork() (*network, error) {
	n, err := d.openNamespaces()
	if err != nil {
		return nil, err
	}
	for i, planned := range n.plan.Switches {
		if err := n.namespaces[planned.Name].Do(func() (err error) {
			n.switches[i], err = findSwitch(planned.Name)
			return err
		}); err != nil {
			n.close()
			return nil, fmt.Errorf("lab %s: %s: %w", d.name, planned.Name, err)
		}
		if n.switches[i] != nil {
			n.mode = n.switches[i].Mode()
		}
	}
	_, shaped := n.portsWithoutRate()
	n.lineRate = shaped > 0
	return n, nil
}
