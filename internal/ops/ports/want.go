package ports

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Use says how frames leave through a port.
type Use int

// The uses.
const (
	// AnySwitch is a port of a switch that will take XDP if all its ports have it, and TC otherwise.
	AnySwitch Use = iota
	XDPSwitch
	TCSwitch
	Node
)

// UseInMode returns the use of a switch's ports under a value of --mode, which may be empty.
func UseInMode(mode string) Use {
	return map[string]Use{"xdp": XDPSwitch, "tc": TCSwitch}[mode]
}

func (u Use) mayUseXDP() bool { return u == AnySwitch || u == XDPSwitch }

// xdpLevel is the severity of a problem that loses frames only under XDP.
func (u Use) xdpLevel() Level {
	if u == XDPSwitch {
		return Failure
	}
	return Warning
}

// Want is what the model assumes of one port. Without a plan, only Use is set.
type Want struct {
	Use     Use
	Rate    int64         // bit/s
	Latency time.Duration // for which a switch may hold a frame besides queueing it
	// LatencyKey names the topology's key that sets Latency.
	LatencyKey string
	Queues     qdisc.Queues
	// Backlog is the most frames that wait in the port under XDP, or -1 if no bound is proved.
	Backlog int64
}

func (w Want) planned() bool { return w.Rate > 0 }

// Wants returns what a plan assumes of each port of a switch, by number, or of a node, by plane.
// The use is that of a switch, and is ignored for a node.
func Wants(p *plan.Plan, name string, use Use) (map[string]Want, error) {
	var names []string
	for _, sw := range p.Switches {
		if sw.Name == name {
			return switchWants(p, sw, use), nil
		}
		names = append(names, sw.Name)
	}
	for _, node := range p.Topology.Nodes {
		if node.Name == name {
			return nodeWants(p, node), nil
		}
		names = append(names, node.Name)
	}
	return nil, fmt.Errorf("the plan has no switch or node named %q%s", name, suggest.Hint(name, names))
}

func queuesOf(p *plan.Plan, name string) qdisc.Queues {
	return qdisc.Queues{LimitBytes: wire.QueueBytes(p, name), Priorities: wire.PrioritiesByVL(p)}
}

func nodeWants(p *plan.Plan, node topology.Node) map[string]Want {
	model := wire.NewModel(p.Topology)
	queues := queuesOf(p, node.Name)
	wants := map[string]Want{}
	cables := layout.Of(p.Topology)
	for _, plane := range cables.PlanesOf(node.Name).Names() {
		port := model.Port(node.Name, cables.SwitchOn(node.Name, plane))
		wants[plane] = Want{Use: Node, Rate: port.Rate, Queues: queues}
	}
	return wants
}

func switchWants(p *plan.Plan, sw plan.Switch, use Use) map[string]Want {
	if use == AnySwitch && wire.NeedsPriorityQueues(p.Topology) {
		use = TCSwitch
	}
	backlog := func(string) int64 { return 0 }
	if use.mayUseXDP() {
		backlog = backlogs(p, sw.Name)
	}
	model := wire.NewModel(p.Topology)
	queues := queuesOf(p, sw.Name)
	wants := map[string]Want{}
	for _, port := range sw.Ports {
		spec := model.Port(sw.Name, port.Peer)
		wants[strconv.Itoa(port.Port)] = Want{
			Use: use, Rate: spec.Rate, Latency: spec.Latency, Queues: queues, Backlog: backlog(port.Peer),
			LatencyKey: wire.LatencyKey(p.Topology, sw.Name),
		}
	}
	return wants
}

// backlogs returns a function that gives Want.Backlog for the switch's port to a peer.
func backlogs(p *plan.Plan, name string) func(peer string) int64 {
	bounds, err := netcalc.Analyze(p, netcalc.Options{Senders: netcalc.ToleratedFaults, FIFO: true, OnlyProve: true})
	return func(peer string) int64 {
		if err != nil {
			return -1
		}
		i := slices.IndexFunc(bounds.Hops, func(h netcalc.Hop) bool { return h.From == name && h.To == peer })
		if i < 0 {
			return 0 // no channel takes it
		}
		return bounds.Hops[i].BacklogFrames
	}
}
