package checker

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
)

// addServiceEvent processes an event of the managers or of a job.
func (c *Checker) addServiceEvent(e *record.Event) {
	switch _, missed := e.AsService().(record.MessageMissed); {
	case missed:
		if first, ok := c.firstMissed[e.Service]; len(c.managers.faults[e.Node]) == 0 && (!ok || e.At < first.At) {
			c.firstMissed[e.Service] = *e
		}
	case c.jobs[e.Service] != nil:
		c.jobs[e.Service].add(e)
	case c.run.Services[e.Service].Name == servicespec.Management:
		c.managers.add(e)
	}
}

func (c *Checker) checkServices(r *Report) {
	faultsKnown := c.run.Fabric.KnowsFaults()
	for i, t := range c.jobs {
		if t != nil {
			r.Jobs = append(r.Jobs, t.result(faultsKnown))
			c.reportViolations(r, i, t.Name, t.Violations)
		}
	}
	if c.run.Guards == nil {
		return
	}
	m := c.managers.result()
	r.Management = m
	if faultsKnown {
		c.managers.checkAgainstKnownFaults(m)
	}
	index := slices.IndexFunc(c.run.Services, func(s record.Service) bool { return s.Name == servicespec.Management })
	c.reportViolations(r, index, "managers", m.Violations)
	if m.unvotedTable {
		r.Verdict = Fail // a guard's voting does not depend on timing, so a slow host cannot explain this
	}
}

// reportViolations adds a service's violations to the report. The verdict is HostTooSlow instead of Fail
// if a correct node missed one of the service's ordered messages. Like a late replica, that node
// is one more fault than the plan allows for.
func (c *Checker) reportViolations(r *Report, service int, name string, violations []string) {
	if len(violations) == 0 {
		return
	}
	for _, addViolation := range violations {
		r.Reasons = append(r.Reasons, name+": "+addViolation)
	}
	e, late := c.firstMissed[service]
	if !late {
		r.Verdict = Fail
		return
	}
	if r.Verdict == Pass {
		r.Verdict = HostTooSlow
	}
	what := "lost frames in its kernel"
	if source := e.AsService().(record.MessageMissed).Source; source != "" {
		what = "got a message of " + source + " only after its window"
	}
	r.Reasons = append(r.Reasons,
		fmt.Sprintf("%s: %v into the run, %s %s", name, (e.At-c.run.Start).Round(time.Millisecond), e.Node, what))
}
