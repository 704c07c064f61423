package lab

import (
	"errors"
	"fmt"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
)

// Hardware says what a lab's switches and cables are like.
type Hardware struct {
	Mode dataplane.Mode
	// LineRate limits each cable to its planned rate, so that frames queue. It needs TC mode.
	LineRate bool
}

// Check returns an error if the lab cannot be built so.
func (h Hardware) Check() error {
	if h.LineRate && h.Mode == dataplane.XDP {
		return errors.New("XDP bypasses the queues that give a cable its rate; use TC mode")
	}
	return nil
}

// setQueues gives the ports their planned rates in a line-rate lab, and the nodes' ports their priorities.
func (n *network) setQueues() error {
	model, priorities := wire.NewModel(n.plan.Topology), wire.PrioritiesByVL(n.plan)
	for i, name := range append(n.hosts(), n.guards()...) {
		isSwitch := i < len(n.switches)
		if !n.lineRate && (isSwitch || len(priorities) == 0) {
			continue // a switch sets its own priorities
		}
		queues := qdisc.Queues{LimitBytes: wire.QueueBytes(n.plan, name), Priorities: priorities}
		for _, port := range n.portsOf(name) {
			planned := model.Port(name, port.Peer)
			if err := n.namespaceOf(name).Do(func() error {
				if n.lineRate && !planned.Passive {
					return qdisc.Shape(port.Interface, planned.Rate, queues)
				}
				return qdisc.Install(port.Interface, queues)
			}); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return nil
}

// portsWithoutRate lists the ports of nodes and switches that are not limited to a planned rate,
// by their owners, and counts those that are.
func (n *network) portsWithoutRate() (without map[string][]Port, with int) {
	model := wire.NewModel(n.plan.Topology)
	without = map[string][]Port{}
	for _, name := range n.hosts() {
		_ = n.namespaces[name].Do(func() error { // the status reports a namespace or a port that is gone
			for _, port := range n.portsOf(name) {
				switch state, err := qdisc.Inspect(port.Interface); {
				case err != nil || model.Port(name, port.Peer).Passive || servicespec.IsGuard(port.Peer):
				case state.OwnShaper:
					with++
				default:
					without[name] = append(without[name], port)
				}
			}
			return nil
		})
	}
	return without, with
}
