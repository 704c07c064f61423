package linkload

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/topology"
)

// Spec holds the topology's parameters for one direction of a cable.
type Spec struct {
	Rate        int64 // bit/s
	Propagation time.Duration
	Delay       time.Duration // what the timeline allows for this hop
	Key         string        // the topology key that sets Delay
}

// Specs looks up the Spec of a cable by the names of its ends.
type Specs struct {
	network *topology.Network
	nodes   map[string]int64
	links   map[[2]string]topology.Link
}

// NewSpecs indexes a topology's cables.
func NewSpecs(t *topology.Topology) *Specs {
	h := &Specs{&t.Network, map[string]int64{}, map[[2]string]topology.Link{}}
	for _, node := range t.Nodes {
		h.nodes[node.Name] = node.Rate
	}
	for _, link := range t.Network.Links {
		h.links[link.Between], h.links[[2]string{link.Between[1], link.Between[0]}] = link, link
	}
	return h
}

// Between describes the cable from one node or switch to another.
func (h *Specs) Between(from, to string) Spec {
	net := h.network
	one, _, fromSwitch := strings.Cut(from, "@")
	other, _, toSwitch := strings.Cut(to, "@")
	switch {
	case !fromSwitch:
		return Spec{Rate: cmp.Or(h.nodes[from], net.Rate), Delay: net.SendDelay, Key: "send_delay"}
	case !toSwitch:
		return Spec{Rate: cmp.Or(h.nodes[to], net.Rate), Delay: net.SwitchDelay, Key: "switch_delay"}
	case one == other:
		return Spec{Rate: net.Rate, Delay: net.CrossLinkDelay, Key: "cross_link_delay"}
	}
	link := h.links[[2]string{one, other}]
	spec := Spec{cmp.Or(link.Rate, net.Rate), link.Propagation, cmp.Or(link.Delay, net.SwitchDelay), "switch_delay"}
	if spec.Delay != net.SwitchDelay {
		spec.Key = "delay"
	}
	return spec
}

// rounding keeps a cable that is exactly full from counting as overloaded.
const rounding = 1e-9

// Overloaded reports whether a cable cannot carry a load, given in percent.
func Overloaded(percent float64) bool { return percent > 100+rounding }

// Overload returns the message that reports an overloaded cable.
func Overload(from, to string, percent float64, rate int64) string {
	return fmt.Sprintf("the cable from %s to %s is overloaded: %.1f%% of %s; raise its rate, or send less over it",
		from, to, math.Ceil(10*(percent-rounding))/10, units.Rate(rate))
}
