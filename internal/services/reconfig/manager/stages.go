package manager

import (
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
)

// silence is how many cycles without a report make a guard count as out of reach.
const silence = 16

// behind lists the switches that have not shown their newest table.
func (m *Manager) behind() (switches []int) {
	for sw := range m.watches {
		if m.watches[sw].Version < m.ledger.Versions[sw] {
			switches = append(switches, sw)
		}
	}
	return switches
}

// due reports whether the request under way may take that step, with those switches behind.
func (m *Manager) due(step ledger.Kind, behind []int) bool {
	age := m.cycle - m.ledger.Stage.Cycle
	unreachable := !slices.ContainsFunc(behind, func(sw int) bool { return m.cycle-m.watches[sw].heard <= silence })
	exhausted := func() bool { return age > m.patience() }
	switch step {
	case ledger.Moved:
		return len(behind) == 0 || unreachable && age > silence && m.tolerable(behind)
	case ledger.Retired:
		return m.cycle >= m.ledger.Move.From+m.drain()
	case ledger.Abandoned:
		return exhausted()
	}
	return unreachable || exhausted() // a switch that is behind catches up later
}

// tolerable reports whether g faulty switches could explain that these are out of
// reach. So few leave a whole plane untouched, which dead guards need not.
func (m *Manager) tolerable(behind []int) bool {
	p, planes := m.cfg.Plan, map[string]bool{}
	for _, sw := range behind {
		_, plane, _ := strings.Cut(p.Switches[sw].Name, "@")
		planes[plane] = true
	}
	return len(planes) < p.Topology.Network.Planes && m.frontier(behind) <= p.Topology.Tolerate.Switches
}

// frontier counts the switches among some that have a cable to any other switch.
// If those are faulty, the rest are cut off whatever their tables say.
func (m *Manager) frontier(some []int) (count int) {
	switches := m.cfg.Plan.Switches
	for _, sw := range some {
		if slices.ContainsFunc(switches[sw].Ports, func(p plan.Port) bool {
			far := slices.IndexFunc(switches, func(s plan.Switch) bool { return s.Name == p.Peer })
			return far >= 0 && !slices.Contains(some, far)
		}) {
			count++
		}
	}
	return count
}

// drain is how many cycles pass until no task has a cycle from before the move.
// The round of states may run into the next period.
func (m *Manager) drain() int64 {
	var longest time.Duration
	for _, t := range m.cfg.Plan.Tasks {
		longest = max(longest, t.Period)
	}
	return int64(2*longest/m.cfg.Plan.Services[0].Period) + 1
}

// patience is how many cycles a step may take: enough for every table to be sent
// many times over, under leaders that fail and switches that drop.
func (m *Manager) patience() int64 {
	const bytesPerRule = 16
	rules := 0
	for _, sw := range m.cfg.Plan.Switches {
		rules += len(sw.Rules)
	}
	return 40 * int64(silence+rules*bytesPerRule/servicespec.MaxBytes)
}
