// Package deploy generates the Ansible playbook and systemd units that run a plan on real
// hosts. A hosts file says on which host each switch and node runs.
package deploy

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
)

// Rack is a plan together with the host of each of its switches and agents.
type Rack struct {
	plan   *plan.Plan
	file   string
	hosts  []*host
	placed map[string]*device
	cycles int64
	flows  bool
	lead   time.Duration // the time from starting the agents until the first cycle
	ptp    *ptp          // nil if the user synchronises the clocks by other means
	files  []scalar      // extra files to copy to every host that runs an agent
}

type ptp struct {
	grandmaster       string
	hardware          bool
	domain, taiOffset int
}

// scalar is a value from the hosts file, with its position for error messages.
type scalar struct {
	text string
	at   textfile.Place
}

type host struct {
	name, address, user string
	port                int
	management, mode    string
	portSettings        string // keep, set or empty
	install             scalar
	agentFlags          []string
	devices             []*device
}

// device is a switch, or a node that runs an agent.
type device struct {
	name     string
	isSwitch bool
	guarded  bool // the switch has a guard, which loads it and creates the port between the two
	ports    []*devicePort
	host     *host
}

// devicePort is a port of a switch or node.
type devicePort struct {
	label string // its name in the hosts file: the peer for a switch, or the plane for a node
	port  string // its name in flags: the port number for a switch, or the plane for a node
	peer  string
	iface scalar
}

// Keywords that the hosts file accepts in place of an interface, a grandmaster or the ptp section.
const (
	veth     = "veth"
	none     = "none"
	external = "external"
)

// devices lists a plan's switches and then all its nodes.
func devices(p *plan.Plan) []*device {
	var all []*device
	for _, sw := range p.Switches {
		d := &device{name: sw.Name, isSwitch: true}
		for _, port := range sw.Ports {
			if servicespec.IsGuard(port.Peer) {
				d.guarded = true
				continue
			}
			d.ports = append(d.ports, &devicePort{label: port.Peer, port: fmt.Sprint(port.Port), peer: port.Peer})
		}
		all = append(all, d)
	}
	cables := layout.Of(p.Topology)
	for _, n := range p.Topology.Nodes {
		d := &device{name: n.Name}
		for _, plane := range cables.PlanesOf(n.Name).Names() {
			d.ports = append(d.ports, &devicePort{label: plane, port: plane, peer: cables.SwitchOn(n.Name, plane)})
		}
		all = append(all, d)
	}
	return all
}

func (d *device) portTo(peer string) *devicePort {
	for _, s := range d.ports {
		if s.peer == peer {
			return s
		}
	}
	return nil
}

func (d *device) kind() string {
	switch {
	case d.guarded:
		return "guard"
	case d.isSwitch:
		return "switch"
	}
	return "agent"
}

func (d *device) id() string {
	if position, plane, ok := strings.Cut(d.name, "@"); ok {
		return safeName(position) + "-" + plane
	}
	return safeName(d.name)
}

func (d *device) unit() string { return "xtplan-" + d.kind() + "@" + d.id() + ".service" }

var (
	plainName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$`)
	notPlain  = regexp.MustCompile(`[^A-Za-z0-9]+`)
)

// safeName converts a name to the form used in file names, unit names and Ansible. A converted
// name has a dot and a plain name has none, so the two kinds cannot collide.
func safeName(name string) string {
	if plainName.MatchString(name) {
		return name
	}
	stem := strings.Trim(notPlain.ReplaceAllString(name, "_"), "_")
	if stem == "" {
		stem = "x"
	}
	return fmt.Sprintf("%.23s.%s", stem, digest(name)[:8])
}

func digest(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text))) }

func (r *Rack) run() *record.Run {
	return run.New(r.plan, run.Options{Fabric: record.Hosts, Cycles: r.cycles, WithoutFlows: !r.flows})
}

func (r *Rack) managers() []string {
	if m := r.plan.Topology.Managers; m != nil {
		return m.Nodes
	}
	return nil
}

// Hosts returns the number of hosts.
func (r *Rack) Hosts() int { return len(r.hosts) }
