package doctor

import (
	"slices"
	"strconv"
	"strings"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/internal/services/reconfig/guardhost"
	"github.com/xtplan/xtplan/planner/plan"
)

// loadedSwitches holds the status of each switch that is loaded on this host. Only root can list them.
type loadedSwitches []dataplane.Status

func findLoadedSwitches() (all loadedSwitches, err error) {
	if checkSwitchPrivilege() != nil {
		return nil, nil
	}
	found, err := dataplane.Find()
	for _, s := range found {
		defer s.Close() //nolint:errcheck // the switch does not depend on it
	}
	for _, s := range found {
		status, err := s.Status()
		if err != nil {
			return nil, err
		}
		all = append(all, status)
	}
	return all, err
}

func (all loadedSwitches) named(name string) *dataplane.Status {
	if i := slices.IndexFunc(all, func(s dataplane.Status) bool { return s.Name == name }); i >= 0 {
		return &all[i]
	}
	return nil
}

func (all loadedSwitches) setOwner(p *port) {
	p.ownerKnown = checkSwitchPrivilege() == nil
	for _, s := range all {
		if slices.ContainsFunc(s.Ports, func(sp dataplane.PortStatus) bool { return sp.Interface == p.iface }) {
			p.owner = s.Name
		}
	}
}

func interfacesOf(s *dataplane.Status) map[string]string {
	interfaces := map[string]string{}
	for _, p := range s.Ports {
		if p.Interface != "" {
			interfaces[strconv.Itoa(p.Port)] = p.Interface
		}
	}
	return interfaces
}

// checkLoadedSwitch checks a loaded switch against its plan, which may be nil, and against
// the ports that the user gave.
func checkLoadedSwitch(s *dataplane.Status, planned *plan.Switch, ports []*port) (all []Finding) {
	reload := "run 'xtplan switch load' again, with this plan and these ports"
	guarded := planned != nil && guardhost.Port(planned) > 0
	if guarded {
		reload = "run 'xtplan guard' again, with this plan and these ports"
	}
	switch {
	case planned == nil || switchcheck.MatchesPlan(*s, *planned):
	case guarded:
		all = append(all, finding("switch", Unknown,
			"%s runs with a table that is not this plan's own, as it does after a vote", s.Name).
			remedy("'xtplan request ... log' shows what was voted; if nothing was, %s", reload))
	default:
		all = append(all,
			finding("switch", Failure, "%s runs with a table that is not this plan's", s.Name).remedy("%s", reload))
	}
	for _, sp := range s.Ports {
		i := slices.IndexFunc(ports, func(p *port) bool { return p.iface == sp.Interface })
		switch {
		case i >= 0 && ports[i].Name != "" && ports[i].Port != strconv.Itoa(sp.Port):
			all = append(all, finding("switch", Failure, "%s runs with %s as port %d, not as port %s",
				s.Name, sp.Interface, sp.Port, ports[i].Port).remedy("%s", reload))
		case sp.Problem == "" || i >= 0 && !ports[i].carrier: // Another check reports a dead link.
		default:
			level := Failure
			// The agent or switch at the far end fixes this when it starts.
			if i >= 0 && ports[i].driver == "veth" && ports[i].program != "" {
				level = Warning
			}
			cause, remedy, _ := strings.Cut(sp.Problem, "; ")
			f := finding("switch", level, "port %d (%s) of %s delivers nothing: %s",
				sp.Port, sp.Interface, s.Name, cause)
			all = append(all, f.remedy("%s", remedy))
		}
	}
	if len(all) == 0 {
		all = append(all, finding("switch", OK, "%s is running (mode: %s, ports: %d, rules: %d)",
			s.Name, s.Mode, len(s.Ports), len(s.Rules)))
	}
	return all
}

// countFramesByPort sets each port's matched and unmatched frames from two readings of a switch's
// counters. The switch has only a total of frames without a rule, so the interfaces' receive
// counters show where those arrived.
func countFramesByPort(before, after *dataplane.Status, ports []*port, received map[*port]uint64) {
	increase := func(from, to uint64) uint64 { return to - min(from, to) } // a new table counts from 0
	matched := func(s *dataplane.Status, port string) (n uint64) {
		for _, r := range s.Rules {
			if strconv.Itoa(r.In) == port {
				n += r.Forwarded + r.OverRate + r.Malformed + r.Duplicates + r.OutsideWindow + r.OverCount + r.Stale
			}
		}
		return n
	}
	noRule := increase(before.Totals.NoRule, after.Totals.NoRule)
	notVL := increase(before.Totals.NotVL, after.Totals.NotVL)
	for _, p := range ports {
		p.matched = increase(matched(before, p.Port), matched(after, p.Port))
		p.unmatched = min(noRule, increase(notVL+p.matched, increase(p.received, received[p])))
	}
}
