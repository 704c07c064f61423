package lab

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
)

// network holds the kernel objects that implement a plan's switches, nodes and cables.
type network struct {
	plan       *plan.Plan
	layout     *layout.Layout
	mode       dataplane.Mode
	lineRate   bool
	namespaces map[string]*netns.Namespace // by switch or node
	nodes      []string
	switches   []*dataplane.Switch // in the plan's order; nil where a switch is not loaded
	ports      map[[2]string]int   // the port number, by switch and peer
}

// portInterface names a switch's interface. Interfaces are named by port or plane, so
// that the names of switches and nodes need not fit the kernel's limit of 15 bytes.
func portInterface(port int) string { return "port" + strconv.Itoa(port) }

func planeInterface(plane string) string { return "plane" + plane }

// nodeInterfaces names a node's interfaces, by plane. A name is empty where the node has no cable.
func nodeInterfaces(p *plan.Plan, node string) []string {
	names := make([]string, p.Topology.Network.Planes)
	for _, plane := range layout.Of(p.Topology).PlanesOf(node).Names() {
		names[afdx.PlaneIndex(plane)] = planeInterface(plane)
	}
	return names
}

// namespaceOf returns the namespace of a node, a switch or a guard. A guard shares its switch's.
func (n *network) namespaceOf(name string) *netns.Namespace {
	if servicespec.IsGuard(name) {
		name = servicespec.SwitchOf(name)
	}
	return n.namespaces[name]
}

// maxParallelSwitches limits how many switches are set up at once. Most of the time
// is spent waiting for the kernel's RCU grace periods, and those waits overlap.
const maxParallelSwitches = 32

func newNetwork(p *plan.Plan, mode dataplane.Mode) *network {
	n := &network{
		plan: p, mode: mode, namespaces: map[string]*netns.Namespace{}, ports: map[[2]string]int{},
		layout: layout.Of(p.Topology), switches: make([]*dataplane.Switch, len(p.Switches)),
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

// bringUp builds and probes a network, and then sets its queues, which would slow the probe.
// Even with an error it returns the network, which the caller must close.
func bringUp(ctx context.Context, p *plan.Plan, h Hardware) (*network, error) {
	if h.LineRate {
		h.Mode = dataplane.TC
	}
	n, err := build(ctx, p, h.Mode)
	if err != nil {
		return n, err
	}
	if err := n.probe(ctx); err != nil {
		return n, err
	}
	n.lineRate = h.LineRate
	return n, n.setQueues()
}

// build creates the namespaces and cables, and loads the switches.
func build(ctx context.Context, p *plan.Plan, mode dataplane.Mode) (*network, error) {
	n := newNetwork(p, mode)
	for _, name := range n.hosts() {
		namespace, err := netns.New()
		if err != nil {
			return n, fmt.Errorf("make the namespace of %s: %w", name, err)
		}
		n.namespaces[name] = namespace
	}
	if err := n.eachSwitch(ctx, n.createCables); err != nil {
		return n, err
	}
	// The first switch resolves an automatic mode, so that all switches use the same one.
	if err := n.loadSwitch(0); err != nil {
		return n, err
	}
	n.mode = n.switches[0].Mode()
	return n, n.eachSwitch(ctx, n.loadSwitch)
}

func (n *network) eachSwitch(ctx context.Context, do func(index int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(maxParallelSwitches)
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

// createCables connects a switch to its nodes and its guard, and to the switches whose names sort after its own.
func (n *network) createCables(index int) error {
	sw := &n.plan.Switches[index]
	_, plane, _ := strings.Cut(sw.Name, "@")
	for _, port := range sw.Ports {
		farEnd := planeInterface(plane)
		if peerPort, isSwitch := n.ports[[2]string{port.Peer, sw.Name}]; isSwitch {
			if port.Peer < sw.Name {
				continue
			}
			farEnd = portInterface(peerPort)
		} else if servicespec.IsGuard(port.Peer) {
			farEnd = guardInterface
		}
		err := netns.Cable(n.namespaces[sw.Name], portInterface(port.Port), n.namespaceOf(port.Peer), farEnd)
		if err != nil {
			return fmt.Errorf("cable %s+%s: %w", sw.Name, port.Peer, err)
		}
	}
	return nil
}

func (n *network) loadSwitch(index int) error {
	if n.switches[index] != nil {
		return nil
	}
	sw := n.plan.Switches[index]
	interfaces := map[int]string{}
	for _, port := range sw.Ports {
		interfaces[port.Port] = portInterface(port.Port)
	}
	cfg := switchcheck.WithQueues(dataplane.Config{Interfaces: interfaces, Mode: n.mode}, n.plan, sw.Name)
	return n.namespaces[sw.Name].Do(func() (err error) {
		n.switches[index], err = dataplane.Load(sw, cfg)
		return err
	})
}

// close releases all descriptors. The kernel removes a namespace's interfaces and
// programs along with it. Errors from closing a descriptor do not matter here.
func (n *network) close() {
	for _, sw := range n.switches {
		if sw != nil {
			_ = sw.Close()
		}
	}
	for _, namespace := range n.namespaces {
		_ = namespace.Close()
	}
}
