package agent

import (
	"errors"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// onCable runs a test in a namespace that has the interface "near".
func onCable(t *testing.T, test func() error) {
	testenv.NeedRoot(t)
	ns, err := netns.New()
	if err != nil {
		t.Fatal(err)
	}
	defer ns.Close()
	if err := errors.Join(netns.Cable(ns, "near", ns, "far"), ns.Do(test)); err != nil {
		t.Fatal(err)
	}
}

var urgentFirstID = qdisc.Queues{LimitBytes: 9000, Priorities: map[uint16]int{1: 7}}

func TestAnAgentDropsThePrioritiesOfAnEarlierPlan(t *testing.T) {
	onCable(t, func() error {
		if err := qdisc.Install("near", urgentFirstID); err != nil {
			return err
		}
		p := &plan.Plan{Topology: &topology.Topology{}}
		ports, err := OpenPorts(p, "r1", []string{"near"}, func(warning string) { t.Error(warning) })
		if err != nil {
			return err
		}
		state, err := qdisc.Inspect("near")
		if state.Prioritised {
			t.Errorf("under a plan without priorities, the port has %+v", state)
		}
		return errors.Join(err, ports.Close())
	})
}

func TestPortsCloseAfterAnInterfaceWasDeleted(t *testing.T) {
	onCable(t, func() error {
		p := &plan.Plan{Topology: &topology.Topology{}}
		ports, err := OpenPorts(p, "r1", []string{"near"}, func(warning string) { t.Error(warning) })
		if err != nil {
			return err
		}
		near := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "near"}}
		return errors.Join(ports.prioritise("near", urgentFirstID), netlink.LinkDel(near), ports.Close())
	})
}
