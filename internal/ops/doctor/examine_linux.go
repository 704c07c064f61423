package doctor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

// hostCheck holds the state of one call of Examine.
type hostCheck struct {
	Config
	cableChecker
	role           role
	planned        *plan.Switch
	loadedSwitches loadedSwitches
	report         Report
}

// Examine checks the host, in the calling thread's network namespace. It returns an error for bad
// input or if the host's state cannot be read. Problems with the host are findings in the report.
func Examine(ctx context.Context, cfg Config) (_ *Report, err error) {
	e := &hostCheck{Config: cfg}
	e.report.Host, _ = os.Hostname() // it is only a label
	if e.loadedSwitches, err = findLoadedSwitches(); err != nil {
		return nil, err
	}
	if err := e.chooseRole(); err != nil {
		return nil, err
	}
	if err := e.choosePorts(); err != nil {
		return nil, err
	}
	// Probe the cables first, so that doctors that start together listen at the same time.
	if err := e.probe(ctx); err != nil {
		return nil, err
	}
	e.checkHost(ctx)
	e.checkPorts()
	if s := e.loadedSwitches.named(e.Name); s != nil && e.guardPort() > 0 {
		e.add(e.checkGuard(ctx, s, e.guardPort()))
	}
	e.report.setVerdict()
	return &e.report, ctx.Err()
}

func (e *hostCheck) add(findings ...Finding) {
	e.report.Findings = append(e.report.Findings, findings...)
}

func (e *hostCheck) chooseRole() error {
	if e.Plan == nil {
		return nil
	}
	e.wiring = newWiring(e.Plan)
	e.report.Plan = record.PlanDigest(e.Plan)
	if e.Name == "" && len(e.loadedSwitches) == 1 {
		e.Name = e.loadedSwitches[0].Name
	}
	var names []string
	for i, sw := range e.Plan.Switches {
		names = append(names, sw.Name)
		if sw.Name == e.Name {
			e.role, e.planned = switchRole, &e.Plan.Switches[i]
		}
	}
	for _, node := range e.Plan.Topology.Nodes {
		names = append(names, node.Name)
		if node.Name == e.Name {
			e.role = nodeRole
		}
	}
	e.report.Name = e.Name
	switch {
	case e.Name == "" && len(e.Interfaces) > 0:
		return errors.New("say with --name which switch or node has these ports")
	case e.Name != "" && e.role == anyRole:
		return fmt.Errorf("the plan has no switch or node named %q%s", e.Name, suggest.Hint(e.Name, names))
	}
	return nil
}

func (e *hostCheck) choosePorts() error {
	all, err := listLinks()
	if err != nil {
		return err
	}
	if s := e.loadedSwitches.named(e.Name); s != nil && len(e.Interfaces) == 0 {
		e.Interfaces = interfacesOf(s)
	}
	var ends []End
	for label := range e.Interfaces {
		if own := e.guardPort(); own == 0 || label != strconv.Itoa(own) {
			ends = append(ends, End{e.Name, label})
		}
	}
	slices.SortFunc(ends, compareEnds)
	for _, end := range ends {
		if _, planned := e.far[end]; !planned && e.role != anyRole {
			return fmt.Errorf("the plan gives %s no %s; it has:%s",
				e.Name, end.portLabel(), e.describeEnds(e.ends(e.Name)))
		}
		r := nodeRole
		if end.isSwitchPort() {
			r = switchRole
		}
		if err := e.addPort(all, &port{End: end, role: r}, e.Interfaces[end.Port]); err != nil {
			return fmt.Errorf("%s: %w", end.portLabel(), err)
		}
	}
	if len(e.ports) == 0 && e.role == anyRole {
		for _, name := range all.candidates() {
			err = errors.Join(err, e.addPort(all, &port{}, name))
		}
	}
	return err
}

func (e *hostCheck) addPort(all links, p *port, name string) (err error) {
	if p.nic, err = all.inspect(name); err != nil {
		return err
	}
	if i := slices.IndexFunc(e.ports, func(other *port) bool { return other.index == p.index }); i >= 0 {
		return fmt.Errorf("%s already serves %s; each needs its own interface", name, e.ports[i].portLabel())
	}
	e.loadedSwitches.setOwner(p)
	if p.owner != "" && p.role == anyRole {
		p.role = switchRole
	}
	p.hiddenByXDP = p.program == "XDP"
	e.ports = append(e.ports, p)
	return nil
}

func (e *hostCheck) describeEnds(ends []End) (text string) {
	for _, end := range ends {
		text += fmt.Sprintf("\n  %s, to %s", end.portLabel(), e.far[end])
	}
	return text
}

// probe listens on the cables, and then reads the links and counters again.
func (e *hostCheck) probe(ctx context.Context) error {
	e.self = hello{Host: e.report.Host, Plan: e.report.Plan, Offset: tai.Clock{}.Offset()}
	e.wait = e.Wait
	if e.role == anyRole || len(e.ports) == 0 || e.Wait == 0 || checkAgentPrivilege() != nil {
		return nil //nolint:nilerr // Missing privileges are reported as a finding.
	}
	if err := e.listen(ctx, e.loadedSwitches.named(e.Name)); err != nil {
		return err
	}
	// The switch's counters are read before and after the interfaces' counters, so they cover at least the same frames.
	all, err := listLinks()
	if err != nil {
		return err
	}
	after, err := findLoadedSwitches()
	if err != nil {
		return err
	}
	received := map[*port]uint64{}
	for _, p := range e.ports {
		now, _ := all.inspect(p.iface) // A deleted interface reads as down.
		p.up, p.carrier = now.up, now.carrier
		p.speed, p.halfDuplex = now.speed, now.halfDuplex
		received[p] = now.received
	}
	if from, to := e.loadedSwitches.named(e.Name), after.named(e.Name); from != nil && to != nil {
		countFramesByPort(from, to, e.ports, received)
	}
	e.loadedSwitches = after
	return nil
}

func (e *hostCheck) checkHost(ctx context.Context) {
	e.add(checkPrivileges(e.role)...)
	if e.role != nodeRole {
		e.add(checkKernel(e.role))
	}
	e.add(e.checkClock(ctx)...)
	// Wake-up latency does not affect a switch, unless its guard forwards outputs.
	if e.role != switchRole || e.guardPort() > 0 && len(e.Plan.Topology.Managers.Guarded) > 0 {
		var sendDelay time.Duration
		if e.Plan != nil && len(e.Plan.Tasks) > 0 {
			sendDelay = e.Plan.Topology.Network.SendDelay
		}
		late, realtime := measureWakeUps(ctx)
		e.add(checkWakeUps(late, realtime, sendDelay))
	}
}

func (e *hostCheck) checkPorts() {
	wants := e.wants()
	for _, p := range e.ports {
		e.add(p.findings(e.checkSettings(p, wants))...)
	}
	for i, s := range e.loadedSwitches {
		if s.Name == e.Name || e.role == anyRole {
			e.add(checkLoadedSwitch(&e.loadedSwitches[i], e.planned, e.ports)...)
		}
	}
	if e.role == anyRole {
		if e.Plan != nil {
			e.add(finding("cable", Unknown, "no cable was probed").
				remedy("say what this host is, with --name, and --port or --iface"))
		}
		return
	}
	e.add(e.findings()...)
	for _, end := range e.ends(e.Name) {
		if e.Interfaces[end.Port] == "" {
			e.add(finding("cable", Unknown, "%s has no interface, so its cable to %s is untested", end, e.far[end]).
				remedy("add %s %s=INTERFACE", end.flag(), end.Port))
		}
	}
}
