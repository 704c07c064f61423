package manager

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
)

// refusalReason returns the reason to refuse a request, or "" to accept it. The answer is
// not known while the request's plan has yet to arrive or to be validated. The reason is
// stored in the log, so all managers must word it identically.
func (m *Manager) refusalReason(q ledger.Request) (reason string, known bool) {
	switch {
	case m.guardAheadOfLog():
		return "a switch has a newer table than the log knows of; " +
			"give the managers their logs back, or start the network afresh", true
	case m.ledger.AlreadySatisfied(q):
		return "that is so already", true
	case q.Verb == ledger.Quarantine:
		return m.quarantineRefusalReason(q.Node), true
	case q.Verb == ledger.Restore:
		return "", true
	}
	reason, known = m.plans.verdict(q.Plan, m.ledger.Live.Plan)
	if !known || reason != "" {
		return strings.ToValidUTF8(reason[:min(len(reason), ledger.MaxReasonBytes)], ""), known
	}
	// If a switch still had an old plan's rules under the new plan's ids, frames could loop.
	_, freedVersions := m.ledger.NextBank()
	for i, version := range freedVersions {
		if g := &m.guards[i]; g.Version < version {
			reason = fmt.Sprintf("a switch has missed the last %d plans, and may hold rules under the ids "+
				"that this one needs; bring it back first", servicespec.Banks-2)
			return reason, m.cycle-g.lastReportCycle > guardTimeoutCycles
		}
	}
	return "", true
}

// guardAheadOfLog reports whether the managers have lost entries that a guard has acted on.
// Such a guard would appear to have each new table without ever installing it.
func (m *Manager) guardAheadOfLog() bool {
	for sw := range m.guards {
		if m.guards[sw].Version > m.ledger.Versions[sw] {
			return true
		}
	}
	return false
}

// quarantineRefusalReason refuses a quarantine that would leave a role with too few nodes.
// A quarantined node counts against the f faulty nodes that a role tolerates.
func (m *Manager) quarantineRefusalReason(node int) (reason string) {
	topo := m.cfg.Plan.Topology
	name := topo.Nodes[node].Name
	quarantined := m.quarantinedNames()
	check := func(role string, members []string, f int) {
		already := slices.DeleteFunc(slices.Clone(members), func(n string) bool {
			return !slices.Contains(quarantined, n)
		})
		if reason == "" && slices.Contains(members, name) && len(already) >= f {
			reason = fmt.Sprintf("at most %d of the %s can be cut off, and %d are", f, role, len(already))
		}
	}
	for i, t := range topo.Tasks {
		f := topo.ToleranceOf(&t)
		check("sensors of "+t.Name, t.Sensors, f.Sensors)
		check("replicas of "+t.Name, m.cfg.Plan.Tasks[i].Replicas, f.Replicas)
		check("actuators of "+t.Name, t.Actuators, f.Actuators)
		if replicas := m.cfg.Plan.Tasks[i].Replicas; reason == "" && len(replicas) == 1 && replicas[0] == name {
			reason = "it is the only replica of " + t.Name
		}
	}
	check("managers", topo.Managers.Nodes, m.f)
	check("requesters", topo.Managers.Requesters, m.f)
	rest := slices.DeleteFunc(slices.Clone(topo.Managers.Requesters), func(n string) bool {
		return n == name || slices.Contains(quarantined, n)
	})
	if reason == "" && len(rest) < m.f+1 {
		reason = "too few requesters would be left to restore it"
	}
	return reason
}

func (m *Manager) quarantinedNames() (names []string) {
	for _, node := range m.ledger.Quarantined {
		names = append(names, m.cfg.Plan.Topology.Nodes[node].Name)
	}
	return names
}
