package manager

import (
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
)

// guardTimeoutCycles is how many cycles without a report make a guard count as unreachable.
const guardTimeoutCycles = 16

// laggingSwitches lists the switches that have not reported their newest table.
func (m *Manager) laggingSwitches() (switches []int) {
	for sw := range m.guards {
		if m.guards[sw].Version < m.ledger.Versions[sw] {
			switches = append(switches, sw)
		}
	}
	return switches
}

// stepDue reports whether the request in progress may take that step while the given switches lag.
func (m *Manager) stepDue(step ledger.Kind, lagging []int) bool {
	age := m.cycle - m.ledger.Stage.Cycle
	unreachable := !slices.ContainsFunc(lagging, func(sw int) bool {
		return m.cycle-m.guards[sw].lastReportCycle <= guardTimeoutCycles
	})
	timedOut := func() bool { return age > m.stepTimeoutCycles() }
	switch step {
	case ledger.Moved:
		return len(lagging) == 0 || unreachable && age > guardTimeoutCycles && m.withinFaultTolerance(lagging)
	case ledger.Retired:
		return m.cycle >= m.ledger.Move.From+m.drainCycles()
	case ledger.Abandoned:
		return timedOut()
	}
	return unreachable || timedOut() // a lagging switch catches up later
}

// withinFaultTolerance reports whether g faulty switches could explain why these switches are
// unreachable. It also requires one plane without a lagging switch: g faulty switches
// always leave such a plane, but dead guards may not.
func (m *Manager) withinFaultTolerance(lagging []int) bool {
	p, planes := m.cfg.Plan, map[string]bool{}
	for _, sw := range lagging {
		_, plane, _ := strings.Cut(p.Switches[sw].Name, "@")
		planes[plane] = true
	}
	return len(planes) < p.Topology.Network.Planes && m.countBorderSwitches(lagging) <= p.Topology.Tolerate.Switches
}

// countBorderSwitches counts the switches of a set that have a cable to a switch outside it.
// If those are faulty, the rest of the set is unreachable whatever its tables hold.
func (m *Manager) countBorderSwitches(set []int) (count int) {
	switches := m.cfg.Plan.Switches
	for _, sw := range set {
		if slices.ContainsFunc(switches[sw].Ports, func(p plan.Port) bool {
			peer := slices.IndexFunc(switches, func(s plan.Switch) bool { return s.Name == p.Peer })
			return peer >= 0 && !slices.Contains(set, peer)
		}) {
			count++
		}
	}
	return count
}

// drainCycles is how many cycles after a move a task can still be using the old routes.
// It allows two task periods, because the state round may run into the next period.
func (m *Manager) drainCycles() int64 {
	var longest time.Duration
	for _, t := range m.cfg.Plan.Tasks {
		longest = max(longest, t.Period)
	}
	return int64(2*longest/m.cfg.Plan.Services[0].Period) + 1
}

// stepTimeoutCycles is how many cycles one step of a request may take. It is enough to send
// every table many times, despite faulty leaders and switches that drop frames.
func (m *Manager) stepTimeoutCycles() int64 {
	const bytesPerRule = 16
	rules := 0
	for _, sw := range m.cfg.Plan.Switches {
		rules += len(sw.Rules)
	}
	return 40 * int64(guardTimeoutCycles+rules*bytesPerRule/servicespec.MaxBytes)
}
