package deploy

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/input/textfile"
)

func (r *Rack) checkPlaced(hosts entry) {
	var missing []string
	agents := r.run().Nodes()
	for _, d := range devices(r.plan) {
		if r.placed[d.name] == nil && (d.isSwitch || slices.Contains(agents, d.name)) {
			missing = append(missing, d.name)
		}
	}
	if len(missing) > 0 {
		hosts.errorf("no host carries %.1000s; add each under a host's switches or nodes", strings.Join(missing, ", "))
	}
}

func (r *Rack) checkCables(mistakes *textfile.Mistakes) {
	agents := r.run().Nodes()
	for _, h := range r.hosts {
		lineByInterface := map[string]int{}
		for _, d := range h.devices {
			for _, s := range d.ports {
				name := s.iface.text
				at := s.iface.at
				far := r.placed[s.peer]
				switch {
				case name == "":
				case name == none:
					if strings.Contains(s.peer, "@") || slices.Contains(agents, s.peer) || far != nil {
						mistakes.Add(at, "%s needs its cable to %s; "+
							"none is for a node that runs no agent and is on no host", d.name, s.peer)
					}
				case name == veth:
					if far == nil || far.host != h || far.portTo(d.name).iface.text != veth {
						mistakes.Add(at, "a veth stays inside one host, so %s must be on %s too, with veth at its end",
							s.peer, h.name)
					}
				case name == h.management:
					mistakes.Add(at, "%s is the management interface of %s, "+
						"and a plane carries planned frames only; use another", name, h.name)
				case lineByInterface[name] != 0:
					mistakes.Add(at, "%s of %s already has a cable, on line %d", name, h.name, lineByInterface[name])
				default:
					lineByInterface[name] = at.Line
				}
			}
		}
	}
}

// Warnings lists the hosts whose failure alone would cause more faults than the plan tolerates.
func (r *Rack) Warnings() (all []string) {
	tolerate := r.plan.Topology.Tolerate
	for _, h := range r.hosts {
		switches := len(slices.DeleteFunc(slices.Clone(h.devices), func(d *device) bool { return !d.isSwitch }))
		if switches > tolerate.Switches && tolerate.Switches > 0 {
			all = append(all, fmt.Sprintf("%s carries %d switches, and the plan tolerates %d faulty; "+
				"they fail together", h.name, switches, tolerate.Switches))
		}
		managers := slices.DeleteFunc(slices.Clone(r.managers()), func(n string) bool { return r.placed[n].host != h })
		if len(managers) > max(1, tolerate.Nodes) {
			all = append(all, fmt.Sprintf("%s carries %d managers, and the plan tolerates %d faulty; "+
				"together they can rewrite the network", h.name, len(managers), tolerate.Nodes))
		}
		if task, role, n, tolerated := r.overloadedRole(h); n > 0 {
			all = append(all, fmt.Sprintf("%s carries %d %s of task %q, and the plan tolerates %d faulty; "+
				"they fail together", h.name, n, role, task, tolerated))
		}
	}
	return all
}

// ClockCaveat says what the deployment does not guarantee about the clocks. It is empty for a single host.
func (r *Rack) ClockCaveat() string {
	switch {
	case len(r.hosts) == 1:
		return ""
	case r.ptp == nil:
		return "with ptp: none, switches and agents wait only for time-sync.target; " +
			"make that wait until CLOCK_TAI is synchronised"
	case r.ptp.grandmaster == external:
		return "the plan does not tolerate a faulty grandmaster: all hosts follow any jump in its time"
	}
	return fmt.Sprintf("the plan does not tolerate a reboot of the grandmaster, %s: it comes back with another time, "+
		"and while the others move to that, outputs can be missed and replicas can lose their state", r.ptp.grandmaster)
}

// overloadedRole finds a task that has more nodes of one role on the host than the plan tolerates as faulty.
func (r *Rack) overloadedRole(h *host) (task, role string, count, tolerated int) {
	for index, t := range r.run().Tasks {
		spec := &r.plan.Topology.Tasks[index]
		f := r.plan.Topology.ToleranceOf(spec)
		for i, nodes := range [][]string{t.Replicas, spec.Sensors, t.Actuators} {
			here := slices.DeleteFunc(slices.Clone(nodes), func(n string) bool { return r.placed[n].host != h })
			if most := []int{f.Replicas, f.Sensors, f.Actuators}[i]; len(here) > max(1, most) {
				return t.Name, []string{"replicas", "sensors", "actuators"}[i], len(here), most
			}
		}
	}
	return "", "", 0, 0
}
