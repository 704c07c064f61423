package agent

import (
	"fmt"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/topology"
)

// planWatch speaks up when frames carry the tag of another plan. They are used
// all the same: the tag is only the sender's word.
type planWatch struct {
	tag   uint16
	nodes []topology.Node
	flows map[uint16]bool // other equipment fills the field as it likes
	told  map[uint16]bool // by the sender's number
	warn  func(string)
}

func newPlanWatch(cfg Config) *planWatch {
	w := &planWatch{
		tag:   cfg.Run.Tag(),
		nodes: cfg.Plan.Topology.Nodes,
		flows: map[uint16]bool{},
		told:  map[uint16]bool{},
		warn:  cfg.Warn,
	}
	for _, c := range cfg.Plan.Channels {
		w.flows[c.ArrivesAs()] = c.Flow != ""
	}
	return w
}

func (w *planWatch) observe(frame []byte) {
	h, _, err := afdx.Parse(frame)
	if w == nil || err != nil || h.ID == w.tag || h.ID == 0 || w.flows[h.VL] {
		return
	}
	sender := "another agent"
	if h.Node >= 1 && int(h.Node) <= len(w.nodes) {
		sender = w.nodes[h.Node-1].Name
	} else {
		h.Node = 0
	}
	if !w.told[h.Node] {
		w.told[h.Node] = true
		w.warn(fmt.Sprintf("%s runs a different plan from this agent's; "+
			"copy one plan file to every host, and restart the agents that had another", sender))
	}
}
