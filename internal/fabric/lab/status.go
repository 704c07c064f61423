package lab

import (
	"fmt"
	"net"
	"slices"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/planner/plan"
)

// Status is the current state of a persistent lab.
type Status struct {
	Name string `json:"name"`
	// why the lab cannot be inspected; the later fields are then empty
	Problem  string         `json:"problem,omitempty"`
	Topology string         `json:"topology,omitempty"`
	Plan     string         `json:"plan,omitempty"` // the path of the plan file
	Mode     dataplane.Mode `json:"mode,omitempty"`
	LineRate bool           `json:"line_rate,omitempty"`
	Switches []Host         `json:"switches,omitempty"`
	Nodes    []Host         `json:"nodes,omitempty"`
}

// Host is a switch or a node.
type Host struct {
	Name      string            `json:"name"`
	Ports     []Port            `json:"ports"`
	Totals    *dataplane.Totals `json:"verdicts,omitempty"`
	Problems  []string          `json:"problems"` // how it differs from what Up built
	Processes []Process         `json:"processes"`
}

// Port is a switch's port, identified by number, or a node's port, identified by plane.
type Port struct {
	Port      int    `json:"port,omitempty"`
	Plane     string `json:"plane,omitempty"`
	Interface string `json:"interface"`
	Peer      string `json:"peer"`
}

// Inspect returns the status of a persistent lab, even a broken one. It sends no frames.
func Inspect(name string) (Status, error) {
	d, err := stateDirOf(name)
	if err != nil {
		return Status{}, err
	}
	n, err := d.openNetwork()
	if err != nil {
		if d.exists() {
			return Status{Name: name, Problem: err.Error()}, nil
		}
		return Status{}, err
	}
	defer n.close()
	s := n.status()
	s.Name, s.Plan = name, d.planPath()
	return s, nil
}

func (n *network) status() Status {
	s := Status{Topology: n.plan.Topology.Name, Mode: n.mode, LineRate: n.lineRate}
	var withoutRate map[string][]Port
	if n.lineRate {
		withoutRate, _ = n.portsWithoutRate()
	}
	pids := otherPIDs()
	for i, name := range n.hosts() {
		h := Host{
			Name:      name,
			Ports:     n.portsOf(name),
			Problems:  []string{},
			Processes: processesIn(pids, n.namespaces[name]),
		}
		if err := n.namespaces[name].Do(h.checkLinks); err != nil {
			h.Problems = append(h.Problems, err.Error())
		}
		for _, p := range withoutRate[name] {
			h.Problems = append(h.Problems, fmt.Sprintf("%s, to %s, has lost its planned rate", p.Interface, p.Peer))
		}
		if i < len(n.switches) {
			h.checkSwitch(n.switches[i], n.plan.Switches[i])
			s.Switches = append(s.Switches, h)
		} else {
			s.Nodes = append(s.Nodes, h)
		}
	}
	return s
}

func (n *network) portsOf(name string) (ports []Port) {
	if i := slices.IndexFunc(n.plan.Switches, func(sw plan.Switch) bool { return sw.Name == name }); i >= 0 {
		for _, p := range n.plan.Switches[i].Ports {
			ports = append(ports, Port{Port: p.Port, Interface: portInterface(p.Port), Peer: p.Peer})
		}
		return ports
	}
	if servicespec.IsGuard(name) {
		return []Port{{Interface: guardInterface, Peer: servicespec.SwitchOf(name)}}
	}
	for _, plane := range n.layout.PlanesOf(name).Names() {
		peer := n.layout.SwitchOn(name, plane)
		ports = append(ports, Port{Plane: plane, Interface: planeInterface(plane), Peer: peer})
	}
	return ports
}

// checkLinks adds a problem for each interface that is missing or administratively down.
// It does not report the other end of the cable, which has only lost its carrier.
func (h *Host) checkLinks() error {
	all, err := net.Interfaces()
	if err != nil {
		return err
	}
	ports := h.Ports
	if slices.ContainsFunc(ports, func(p Port) bool { return servicespec.IsGuard(p.Peer) }) {
		ports = append(slices.Clone(ports), Port{Interface: guardInterface, Peer: h.Name})
	}
	for _, p := range ports {
		switch i := slices.IndexFunc(all, func(iface net.Interface) bool { return iface.Name == p.Interface }); {
		case i < 0:
			h.Problems = append(h.Problems, fmt.Sprintf("%s, to %s, is gone", p.Interface, p.Peer))
		case all[i].Flags&net.FlagUp == 0:
			h.Problems = append(h.Problems, fmt.Sprintf("%s, to %s, is down", p.Interface, p.Peer))
		}
	}
	return nil
}

func (h *Host) checkSwitch(sw *dataplane.Switch, planned plan.Switch) {
	if sw == nil {
		h.Problems = append(h.Problems, "the switch is not loaded")
		return
	}
	status, err := sw.Status()
	if err != nil {
		h.Problems = append(h.Problems, err.Error())
		return
	}
	h.Totals = &status.Totals
	if !switchcheck.MatchesPlan(status, planned) || len(status.Ports) != len(planned.Ports) {
		h.Problems = append(h.Problems, "the table is not the plan's")
	}
}
