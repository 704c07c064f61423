package lab

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// network is the plan's switches, nodes and cables, in the kernel.
type network struct {
	plan     *plan.Plan
	mode     dataplane.Mode
	spaces   map[string]*netns.Namespace // by switch or node
	nodes    []string
	switches []*dataplane.Switch // in the plan's order
	ports    map[[2]string]int   // by switch and peer
}

// Interfaces are named by port or plane, each in its own namespace, so the
// names of switches and nodes never have to fit 15 bytes.
func portInterface(port int) string { return "port" + strconv.Itoa(port) }

func planeInterface(plane string) string { return "plane" + plane }

func nodeInterfaces(p *plan.Plan) []string {
	names := make([]string, p.Topology.Network.Planes)
	for i := range names {
		names[i] = planeInterface(topology.PlaneName(i))
	}
	return names
}

// space is where a node, a switch or a guard is.
func (n *network) space(name string) *netns.Namespace {
	if servicespec.IsGuard(name) {
		name = servicespec.SwitchOf(name)
	}
	return n.spaces[name]
}

// parallel bounds the threads at work. Most of their time goes in waiting for
// the kernel's grace periods, which overlap.
const parallel = 32

func newNetwork(p *plan.Plan, mode dataplane.Mode) *network {
	n := &network{
		plan: p, mode: mode, spaces: map[string]*netns.Namespace{}, ports: map[[2]string]int{},
		switches: make([]*dataplane.Switch, len(p.Switches)),
	}
	for _, node := range p.Topology.Nodes {
		n.nodes = append(n.nodes, node.Name)
	}
	for _, sw := range p.Switches {
		for _, port := range sw.Ports {
			n.ports[[2]string{sw.Name, port.Peer}] = port.Port
		}
	}
	return n
}

// hosts lists the switches, and then the nodes.
func (n *network) hosts() (names []string) {
	for _, sw := range n.plan.Switches {
		names = append(names, sw.Name)
	}
	return append(names, n.nodes...)
}

// build returns what it has made so far even with an error.
func build(ctx context.Context, p *plan.Plan, mode dataplane.Mode) (*network, error) {
	n := newNetwork(p, mode)
	for _, name := range n.hosts() {
		space, err := netns.New()
		if err != nil {
			return n, fmt.Errorf("make the namespace of %s: %w", name, err)
		}
		n.spaces[name] = space
	}
	if err := n.eachSwitch(ctx, n.cable); err != nil {
		return n, err
	}
	// The first switch settles the mode, so that all run alike.
	if err := n.load(0); err != nil {
		return n, err
	}
	n.mode = n.switches[0].Mode()
	return n, n.eachSwitch(ctx, n.load)
}

func (n *network) eachSwitch(ctx context.Context, do func(index int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallel)
	for i := range n.plan.Switches {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			return do(i)
		})
	}
	return group.Wait()
}

// cable joins a switch to its nodes and its guard, and to the switches whose names sort after it.
func (n *network) cable(index int) error {
	sw := &n.plan.Switches[index]
	_, plane, _ := strings.Cut(sw.Name, "@")
	for _, port := range sw.Ports {
		farEnd := planeInterface(plane)
		if back, isSwitch := n.ports[[2]string{port.Peer, sw.Name}]; isSwitch {
			if port.Peer < sw.Name {
				continue
			}
			farEnd = portInterface(back)
		} else if servicespec.IsGuard(port.Peer) {
			farEnd = guardInterface
		}
		if err := netns.Cable(n.spaces[sw.Name], portInterface(port.Port), n.space(port.Peer), farEnd); err != nil {
			return fmt.Errorf("cable %s+%s: %w", sw.Name, port.Peer, err)
		}
	}
	return nil
}

func (n *network) load(index int) error {
	if n.switches[index] != nil {
		return nil
	}
	sw := n.plan.Switches[index]
	interfaces := map[int]string{}
	for _, port := range sw.Ports {
		interfaces[port.Port] = portInterface(port.Port)
	}
	return n.spaces[sw.Name].Do(func() (err error) {
		n.switches[index], err = dataplane.Load(sw, dataplane.Config{Interfaces: interfaces, Mode: n.mode})
		return err
	})
}

// close lets go of everything. The kernel removes a namespace's interfaces and
// programs with it. Closing a descriptor cannot fail in a way that matters here.
func (n *network) close() {
	for _, sw := range n.switches {
		if sw != nil {
			_ = sw.Close()
		}
	}
	for _, space := range n.spaces {
		_ = space.Close()
	}
}
