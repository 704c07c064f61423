package checker

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
)

func (s *shared) managerNodes() []string {
	if s.topo == nil || s.topo.Managers == nil {
		return nil
	}
	return s.topo.Managers.Nodes
}

// addServiceEvent processes an event of the managers or of a job.
func (c *Checker) addServiceEvent(e *record.Event) {
	typed := e.AsService()
	switch _, missed := typed.(record.MessageMissed); {
	case missed:
		if first, ok := c.firstMissed[e.Service]; !c.faults.ever(e.Node) && (!ok || e.At < first.At) {
			c.firstMissed[e.Service] = *e
		}
	case c.jobs[e.Service] != nil:
		c.jobs[e.Service].add(e)
	case c.run.Services[e.Service].Name == servicespec.Management && !c.faults.at(e.Node, e.At):
		c.managers.events = append(c.managers.events, *e)
		if entry, ok := typed.(record.EntryLogged); ok {
			c.quarantines.add(e, entry)
		}
	}
}

func (c *Checker) checkServices(r *Report) {
	faultsKnown := c.run.Fabric.KnowsFaults()
	for i, t := range c.jobs {
		if t != nil {
			r.Jobs = append(r.Jobs, t.result(faultsKnown))
			c.reportViolations(r, i, t.Name, t.Violations)
			t.listUnchecked(r, faultsKnown)
		}
	}
	if c.run.Guards != nil {
		c.checkManagement(r)
	}
}

func (c *Checker) checkManagement(r *Report) {
	m := c.managers.result()
	r.Management = m
	if c.run.Fabric.KnowsFaults() {
		c.managers.checkAgainstKnownFaults(m)
	} else if len(m.Log) > 0 {
		r.noteUnchecked("managers: that the log accepts only what correct requesters asked for, " +
			"and proves only faulty managers faulty, since the faults of real hosts are not known")
	}
	if all := c.managerNodes(); len(all) > 1 && len(c.faults.neverFaulty(all)) < 2 {
		r.noteUnchecked("managers: that their logs agree throughout, for lack of two that were always correct")
	}
	index := slices.IndexFunc(c.run.Services, func(s record.Service) bool { return s.Name == servicespec.Management })
	c.reportViolations(r, index, "managers", m.Violations)
	if m.unvotedTable {
		r.Verdict = Fail // a guard's voting does not depend on timing, so a slow host cannot explain this
	}
}

// reportViolations adds a service's violations to the report. On real hosts, they give HostTooSlow instead
// of Fail if a correct node missed one of the service's ordered messages. Like a late replica, that node
// is one more fault than the plan allows for. In the simulator, such a miss is a failure in itself.
func (c *Checker) reportViolations(r *Report, service int, name string, violations []string) {
	e, missed := c.firstMissed[service]
	verdict := Fail
	if missed && !c.simulated() {
		verdict = HostTooSlow
	}
	for _, violation := range violations {
		r.object(verdict, "%s: %s", name, violation)
	}
	if !missed || len(violations) == 0 && !c.simulated() {
		return
	}
	what := "lost frames in its kernel"
	if source := e.AsService().(record.MessageMissed).Source; source != "" {
		what = "got a message of " + source + " only after its window"
	}
	r.object(verdict, "%s: %v into the run, %s %s", name, (e.At - c.run.Start).Round(time.Millisecond), e.Node, what)
}
