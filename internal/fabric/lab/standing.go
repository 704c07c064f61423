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

// Up builds and probes a lab that stays until Down, with no process to hold it.
// If the same one stands already, it is left as it is. The plan's tables must be
// free of loops.
func Up(ctx context.Context, name string, p *plan.Plan, mode dataplane.Mode) (built bool, err error) {
	f, err := folderOf(name)
	if err != nil {
		return false, err
	}
	unlock, err := f.lock(ctx)
	if err != nil {
		return false, err
	}
	defer unlock()
	if _, err := os.Stat(f.plan()); err == nil {
		return false, f.matches(p, mode)
	}
	if _, err = f.empty(); err == nil {
		err = f.raise(ctx, p, mode)
	}
	if err != nil {
		_, removeErr := f.remove()
		return false, errors.Join(err, removeErr)
	}
	return true, nil
}

func (f folder) raise(ctx context.Context, p *plan.Plan, mode dataplane.Mode) error {
	n, err := build(ctx, p, mode)
	defer n.close()
	if err != nil {
		return err
	}
	if err := n.probe(ctx); err != nil {
		return err
	}
	for i, name := range n.hosts() {
		if err := n.spaces[name].Pin(f.pin(i)); err != nil {
			return err
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return atomicfile.Write(f.plan(), p.Write)
}

func (f folder) matches(p *plan.Plan, mode dataplane.Mode) error {
	n, err := f.attach()
	if err != nil {
		return err
	}
	defer n.close()
	remedy := fmt.Sprintf("run 'xtplan lab down%s' first, or give this one another --name", f.flag())
	switch {
	case record.PlanDigest(n.plan) != record.PlanDigest(p):
		return fmt.Errorf("lab %s is up already, with another plan (of %s); %s", f.name, n.plan.Topology.Name, remedy)
	case mode != dataplane.Auto && mode != n.mode:
		return fmt.Errorf("lab %s is up already, on %s; %s", f.name, n.mode, remedy)
	}
	return nil
}

// Down removes a lab, or what is left of one. It ends what Exec started there,
// and returns any other processes that are inside, which it leaves alone.
func Down(ctx context.Context, name string) (stood bool, strangers []Process, err error) {
	f, err := folderOf(name)
	if err != nil || !f.exists() {
		return false, nil, err
	}
	if os.Getenv(markVariable) == f.path {
		return true, nil,
			fmt.Errorf("this command runs inside lab %s, and would end its own shell; leave the lab first", name)
	}
	unlock, err := f.lock(ctx)
	if err != nil {
		return true, nil, err
	}
	defer unlock()
	strangers, err = f.remove()
	return true, strangers, err
}

// PlanFile is where a standing lab keeps its plan.
func PlanFile(name string) (string, error) {
	f, err := folderOf(name)
	if err != nil {
		return "", err
	}
	return f.plan(), f.whole()
}

func (f folder) whole() error {
	_, err := os.Stat(f.plan())
	switch {
	case !errors.Is(err, fs.ErrNotExist):
		return err
	case f.exists():
		return fmt.Errorf("lab %s is half built or half removed; unless a command is still at it, 'xtplan lab up' "+
			"or 'xtplan lab down%s' clears it", f.name, f.flag())
	}
	remedy := fmt.Sprintf("build it with 'xtplan lab up TOPO%s'", f.flag())
	if names, _ := Names(); len(names) > 0 {
		remedy += ", or choose with --name from " + strings.Join(names, ", ")
	}
	return fmt.Errorf("no lab named %s is up; %s", f.name, remedy)
}

// enter opens the namespaces of a standing lab.
func (f folder) enter() (*network, error) {
	if err := f.whole(); err != nil {
		return nil, err
	}
	broken := func(err error) error {
		return fmt.Errorf("lab %s is broken: %w; run 'xtplan lab down%s', and build it again", f.name, err, f.flag())
	}
	p, err := plan.Load(f.plan())
	if err != nil {
		return nil, broken(err)
	}
	n := newNetwork(p, dataplane.Auto)
	for i, name := range n.hosts() {
		space, err := netns.Open(f.pin(i))
		if err != nil {
			n.close()
			return nil, broken(err)
		}
		n.spaces[name] = space
	}
	return n, nil
}

// attach also opens the switches. One that the user has unloaded stays nil.
func (f folder) attach() (*network, error) {
	n, err := f.enter()
	if err != nil {
		return nil, err
	}
	for i, planned := range n.plan.Switches {
		if err := n.spaces[planned.Name].Do(func() (err error) {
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
