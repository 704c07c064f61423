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

// running is the switches that are loaded here. Only root can see them.
type running []dataplane.Status

func findRunning() (all running, err error) {
	if maySwitch() != nil {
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

func (all running) named(name string) *dataplane.Status {
	if i := slices.IndexFunc(all, func(s dataplane.Status) bool { return s.Name == name }); i >= 0 {
		return &all[i]
	}
	return nil
}

func (all running) claim(p *port) {
	p.ownerKnown = maySwitch() == nil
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

// judgeRunning sets a loaded switch beside its plan, which may be nil, and beside
// the ports that the user gave.
func judgeRunning(s *dataplane.Status, planned *plan.Switch, ports []*port) (all []Finding) {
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
		case sp.Problem == "" || i >= 0 && !ports[i].carrier: // the link is named elsewhere
		default:
			level := Failure
			// the far end's agent or switch mends it as it starts
			if i >= 0 && ports[i].driver == "veth" && ports[i].program != "" {
				level = Warning
			}
			cause, remedy, _ := strings.Cut(sp.Problem, "; ")
			all = append(all,
				finding("switch", level, "port %d (%s) of %s delivers nothing: %s",
					sp.Port, sp.Interface, s.Name, cause).remedy("%s", remedy))
		}
	}
	if len(all) == 0 {
		all = append(all, finding("switch", OK, "%s is running (mode: %s, ports: %d, rules: %d)",
			s.Name, s.Mode, len(s.Ports), len(s.Rules)))
	}
	return all
}

// attribute shares out among the ports what a switch counted between two looks.
// It counts frames without a rule only in total, so the interfaces' own counts
// say where those came in.
func attribute(before, after *dataplane.Status, ports []*port, received map[*port]uint64) {
	grew := func(from, to uint64) uint64 { return to - min(from, to) } // a new table counts from 0
	matched := func(s *dataplane.Status, port string) (n uint64) {
		for _, r := range s.Rules {
			if strconv.Itoa(r.In) == port {
				n += r.Forwarded + r.OverRate + r.Malformed + r.Duplicates
			}
		}
		return n
	}
	noRule := grew(before.Totals.NoRule, after.Totals.NoRule)
	notVL := grew(before.Totals.NotVL, after.Totals.NotVL)
	for _, p := range ports {
		p.matched = grew(matched(before, p.Port), matched(after, p.Port))
		p.strays = min(noRule, grew(notVL+p.matched, grew(p.received, received[p])))
	}
}
