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

// exam is one look at a host.
type exam struct {
	Config
	cables
	role    role
	planned *plan.Switch
	running running
	report  Report
}

// Examine looks at the calling thread's network namespace. An error is bad input,
// or a host that cannot be read; what is wrong with the host is in the report.
func Examine(ctx context.Context, cfg Config) (_ *Report, err error) {
	e := &exam{Config: cfg}
	e.report.Host, _ = os.Hostname() // it is only a label
	if e.running, err = findRunning(); err != nil {
		return nil, err
	}
	if err := e.chooseRole(); err != nil {
		return nil, err
	}
	if err := e.choosePorts(); err != nil {
		return nil, err
	}
	// The cables come first, so that doctors that start together meet.
	if err := e.probe(ctx); err != nil {
		return nil, err
	}
	e.judgeHost(ctx)
	e.judgePorts()
	if s := e.running.named(e.Name); s != nil && e.guardPort() > 0 {
		e.add(e.judgeGuard(ctx, s, e.guardPort()))
	}
	e.report.conclude()
	return &e.report, ctx.Err()
}

func (e *exam) add(findings ...Finding) { e.report.Findings = append(e.report.Findings, findings...) }

func (e *exam) chooseRole() error {
	if e.Plan == nil {
		return nil
	}
	e.wiring, e.report.Plan = newWiring(e.Plan), record.PlanDigest(e.Plan)
	if e.Name == "" && len(e.running) == 1 {
		e.Name = e.running[0].Name
	}
	var names []string
	for i, sw := range e.Plan.Switches {
		if names = append(names, sw.Name); sw.Name == e.Name {
			e.role, e.planned = switchRole, &e.Plan.Switches[i]
		}
	}
	for _, node := range e.Plan.Topology.Nodes {
		if names = append(names, node.Name); node.Name == e.Name {
			e.role = nodeRole
		}
	}
	switch e.report.Name = e.Name; {
	case e.Name == "" && len(e.Interfaces) > 0:
		return errors.New("say with --name which switch or node has these ports")
	case e.Name != "" && e.role == anyRole:
		return fmt.Errorf("the plan has no switch or node named %q%s", e.Name, suggest.Hint(e.Name, names))
	}
	return nil
}

func (e *exam) choosePorts() error {
	all, err := listLinks()
	if err != nil {
		return err
	}
	if s := e.running.named(e.Name); s != nil && len(e.Interfaces) == 0 {
		e.Interfaces = interfacesOf(s)
	}
	var ends []End
	for socket := range e.Interfaces {
		if own := e.guardPort(); own == 0 || socket != strconv.Itoa(own) {
			ends = append(ends, End{e.Name, socket})
		}
	}
	slices.SortFunc(ends, compareEnds)
	for _, end := range ends {
		if _, planned := e.far[end]; !planned && e.role != anyRole {
			return fmt.Errorf("the plan gives %s no %s; it has:%s", e.Name, end.socket(), e.list(e.ends(e.Name)))
		}
		r := nodeRole
		if end.numbered() {
			r = switchRole
		}
		if err := e.addPort(all, &port{End: end, role: r}, e.Interfaces[end.Port]); err != nil {
			return fmt.Errorf("%s: %w", end.socket(), err)
		}
	}
	if len(e.ports) == 0 && e.role == anyRole {
		for _, name := range all.candidates() {
			err = errors.Join(err, e.addPort(all, &port{}, name))
		}
	}
	return err
}

func (e *exam) addPort(all links, p *port, name string) (err error) {
	if p.nic, err = all.inspect(name); err != nil {
		return err
	}
	if i := slices.IndexFunc(e.ports, func(other *port) bool { return other.index == p.index }); i >= 0 {
		return fmt.Errorf("%s already serves %s; each needs its own interface", name, e.ports[i].socket())
	}
	if e.running.claim(p); p.owner != "" && p.role == anyRole {
		p.role = switchRole
	}
	p.deaf = p.program == "XDP"
	e.ports = append(e.ports, p)
	return nil
}

func (e *exam) list(ends []End) (text string) {
	for _, end := range ends {
		text += fmt.Sprintf("\n  %s, to %s", end.socket(), e.far[end])
	}
	return text
}

// probe listens on the cables, and then reads the links and counters again.
func (e *exam) probe(ctx context.Context) error {
	e.self = hello{Host: e.report.Host, Plan: e.report.Plan, Offset: tai.Clock{}.Offset()}
	e.wait = e.Wait
	if e.role == anyRole || len(e.ports) == 0 || e.Wait == 0 || mayListen() != nil {
		return nil //nolint:nilerr // the privileges are a finding
	}
	if err := e.listen(ctx, e.running.named(e.Name)); err != nil {
		return err
	}
	// The switch is read outside the interfaces' two readings, so that it has counted all that they have.
	all, err := listLinks()
	if err != nil {
		return err
	}
	after, err := findRunning()
	if err != nil {
		return err
	}
	received := map[*port]uint64{}
	for _, p := range e.ports {
		now, _ := all.inspect(p.iface) // one that has gone is down
		p.up, p.carrier, p.speed, p.halfDuplex, received[p] = now.up, now.carrier, now.speed, now.halfDuplex,
			now.received
	}
	if from, to := e.running.named(e.Name), after.named(e.Name); from != nil && to != nil {
		attribute(from, to, e.ports, received)
	}
	e.running = after
	return nil
}

func (e *exam) judgeHost(ctx context.Context) {
	e.add(privileges(e.role)...)
	if e.role != nodeRole {
		e.add(kernel(e.role))
	}
	e.add(clock()...)
	// nothing in a switch sleeps, but a guard that passes on outputs does
	if e.role != switchRole || e.guardPort() > 0 && len(e.Plan.Topology.Managers.Guarded) > 0 {
		var sendDelay time.Duration
		if e.Plan != nil && len(e.Plan.Tasks) > 0 {
			sendDelay = e.Plan.Topology.Network.SendDelay
		}
		late, realtime := wakeUps(ctx)
		e.add(judgeWakeUps(late, realtime, sendDelay))
	}
}

func (e *exam) judgePorts() {
	for _, p := range e.ports {
		e.add(p.findings(e.rate[p.End])...)
	}
	for i, s := range e.running {
		if s.Name == e.Name || e.role == anyRole {
			e.add(judgeRunning(&e.running[i], e.planned, e.ports)...)
		}
	}
	if e.role == anyRole {
		if e.Plan != nil {
			e.add(finding("cable", Unknown, "no cable was probed").remedy("say what this host is, with --name, and " +
				"--port or --iface"))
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
