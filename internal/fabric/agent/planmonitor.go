package agent

import (
	"fmt"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/topology"
)

// planMonitor warns when frames carry the tag of a different plan. The frames are
// still processed, because the tag is set by the sender and cannot be trusted.
type planMonitor struct {
	tag    uint16
	nodes  []topology.Node
	isFlow map[uint16]bool // by vl; flows are not checked, because other equipment may put anything in the tag field
	warned map[uint16]bool // by the sender's node number
	warn   func(string)
}

func newPlanMonitor(cfg Config) *planMonitor {
	m := &planMonitor{
		tag:    cfg.Run.Tag(),
		nodes:  cfg.Plan.Topology.Nodes,
		isFlow: map[uint16]bool{},
		warned: map[uint16]bool{},
		warn:   cfg.Warn,
	}
	for _, c := range cfg.Plan.Channels {
		m.isFlow[c.ArrivesAs()] = c.Flow != ""
	}
	return m
}

func (m *planMonitor) observe(frame []byte) {
	h, _, err := afdx.Parse(frame)
	if m == nil || err != nil || h.ID == m.tag || h.ID == 0 || m.isFlow[h.VL] {
		return
	}
	sender := "another agent"
	if h.Node >= 1 && int(h.Node) <= len(m.nodes) {
		sender = m.nodes[h.Node-1].Name
	} else {
		h.Node = 0
	}
	if !m.warned[h.Node] {
		m.warned[h.Node] = true
		m.warn(fmt.Sprintf("%s runs a different plan from this agent's; "+
			"copy one plan file to every host, and restart the agents that had another", sender))
	}
}
