// Package deploy turns a plan, and a file that says where its switches and nodes
// run, into what Ansible and systemd need to run it on real hosts.
package deploy

import (
	"crypto/sha256"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/input/textfile"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Rack is a plan with a place for each of its switches and agents.
type Rack struct {
	plan   *plan.Plan
	file   string
	hosts  []*host
	placed map[string]*device
	cycles int64
	flows  bool
	lead   time.Duration // from starting the agents until the first cycle
	ptp    *ptp          // nil if the user keeps the clocks
	files  []word        // more for every host
}

type ptp struct {
	grandmaster       string
	hardware          bool
	domain, taiOffset int
}

// word is a value of the file, with its place for complaints.
type word struct {
	text string
	at   textfile.Place
}

type host struct {
	name, address, user string
	port                int
	management, mode    string
	install             word
	agentFlags          []string
	devices             []*device
}

// device is a switch, or a node that runs an agent.
type device struct {
	name     string
	isSwitch bool
	guarded  bool // a switch whose guard loads it, and makes the port between them
	sockets  []*socket
	host     *host
}

// socket is one end of a cable.
type socket struct {
	label string // what the file calls it: a switch's peer, or a node's plane
	port  string // what the flags call it: a number, or a plane
	peer  string
	iface word
}

// Words that stand in for an interface, a grandmaster or the whole of ptp.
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
			d.sockets = append(d.sockets, &socket{label: port.Peer, port: fmt.Sprint(port.Port), peer: port.Peer})
		}
		all = append(all, d)
	}
	for _, n := range p.Topology.Nodes {
		d := &device{name: n.Name}
		for i := range p.Topology.Network.Planes {
			plane := topology.PlaneName(i)
			d.sockets = append(d.sockets, &socket{label: plane, port: plane, peer: topology.SwitchName(n.Position, i)})
		}
		all = append(all, d)
	}
	return all
}

func (d *device) towards(peer string) *socket {
	for _, s := range d.sockets {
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

// safeName is all that file names, unit names and Ansible ever see of a name. A
// plain name has no dot, so it cannot collide with one that was changed.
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

// Hosts counts the hosts.
func (r *Rack) Hosts() int { return len(r.hosts) }
