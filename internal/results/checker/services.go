package checker

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/results/record"
)

// served takes an event of the managers or of a job.
func (c *Checker) served(e *record.Event) {
	switch _, missed := e.AsService().(record.MessageMissed); {
	case missed:
		if first, ok := c.missed[e.Service]; len(c.managed.faults[e.Node]) == 0 && (!ok || e.At < first.At) {
			c.missed[e.Service] = *e
		}
	case c.jobs[e.Service] != nil:
		c.jobs[e.Service].add(e)
	case c.run.Services[e.Service].Name == servicespec.Management:
		c.managed.add(e)
	}
}

func (c *Checker) judgeServices(r *Report) {
	known := c.run.Fabric.KnowsFaults()
	for i, t := range c.jobs {
		if t != nil {
			r.Jobs = append(r.Jobs, t.result(known))
			c.breached(r, i, t.Name, t.Breaches)
		}
	}
	if c.run.Guards == nil {
		return
	}
	m := c.managed.result()
	if r.Management = m; known {
		c.managed.unasked(m)
	}
	c.breached(r, slices.IndexFunc(c.run.Services, func(s record.Service) bool {
		return s.Name == servicespec.Management
	}), "managers", m.Breaches)
	if m.unvoted {
		r.Verdict = Fail // a guard's vote needs no synchrony
	}
}

// breached blames the host if a correct node missed one of the service's ordered
// messages. That node is one fault more, as a late replica is.
func (c *Checker) breached(r *Report, service int, name string, breaches []string) {
	if len(breaches) == 0 {
		return
	}
	for _, breach := range breaches {
		r.Reasons = append(r.Reasons, name+": "+breach)
	}
	e, late := c.missed[service]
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
