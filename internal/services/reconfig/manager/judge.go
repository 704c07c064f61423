package manager

import (
	"fmt"
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
)

// judge gives the reason to refuse a request, or none. It is not known while a
// plan is still to come, or to be checked.
func (m *Manager) judge(q ledger.Request) (reason string, known bool) {
	switch {
	case m.outrun():
		return "a switch has a newer table than the log knows of; " +
			"give the managers their logs back, or start the network afresh", true
	case m.ledger.Holds(q):
		return "that is so already", true
	case q.Verb == ledger.Quarantine:
		return m.judgeQuarantine(q.Node), true
	case q.Verb == ledger.Restore:
		return "", true
	}
	if reason, known = m.library.verdict(q.Plan, m.ledger.Live.Plan); !known || reason != "" {
		return strings.ToValidUTF8(reason[:min(len(reason), ledger.MaxReason)], ""), known
	}
	// A switch that still had an old plan's rules under the new one's ids could close a loop.
	_, vacated := m.ledger.NextBank()
	for i, version := range vacated {
		if w := &m.watches[i]; w.Version < version {
			return fmt.Sprintf("a switch has missed the last %d plans, and may hold rules under the ids that this "+
				"one needs; "+
				"bring it back first", servicespec.Banks-2), m.cycle-w.heard > silence
		}
	}
	return "", true
}

// outrun reports whether the managers have lost entries that a guard acted on. It
// would seem to have each new table, and have none of them.
func (m *Manager) outrun() bool {
	for sw := range m.watches {
		if m.watches[sw].Version > m.ledger.Versions[sw] {
			return true
		}
	}
	return false
}

// judgeQuarantine leaves every role enough nodes: one that is cut off is as good as faulty.
func (m *Manager) judgeQuarantine(node int) (reason string) {
	topo := m.cfg.Plan.Topology
	name, out := topo.Nodes[node].Name, m.quarantined()
	check := func(role string, members []string) {
		already := slices.DeleteFunc(slices.Clone(members), func(n string) bool { return !slices.Contains(out, n) })
		if reason == "" && slices.Contains(members, name) && len(already) >= m.f {
			reason = fmt.Sprintf("at most %d of the %s can be cut off, and %d are", m.f, role, len(already))
		}
	}
	for i, t := range topo.Tasks {
		check("sensors of "+t.Name, t.Sensors)
		check("replicas of "+t.Name, m.cfg.Plan.Tasks[i].Replicas)
		check("actuators of "+t.Name, t.Actuators)
		if replicas := m.cfg.Plan.Tasks[i].Replicas; reason == "" && len(replicas) == 1 && replicas[0] == name {
			reason = "it is the only replica of " + t.Name
		}
	}
	check("managers", topo.Managers.Nodes)
	check("requesters", topo.Managers.Requesters)
	rest := slices.DeleteFunc(slices.Clone(topo.Managers.Requesters), func(n string) bool {
		return n == name || slices.Contains(out, n)
	})
	if reason == "" && len(rest) < m.f+1 {
		reason = "too few requesters would be left to restore it"
	}
	return reason
}

func (m *Manager) quarantined() (names []string) {
	for _, node := range m.ledger.Quarantined {
		names = append(names, m.cfg.Plan.Topology.Nodes[node].Name)
	}
	return names
}
