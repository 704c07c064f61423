package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

const strictLoadHelp = "refuse the plan unless its timing is proved with the queues that the switch will have"

const (
	oneQueueWarning = "without queueing: priority, xtplan's switch has one queue for each port, and ignores the " +
		"priorities; 'xtplan analyze --fifo' gives its bounds"
	xdpQueueWarning = "in XDP mode a switch has one queue for each port, and ignores the priorities; " +
		"'xtplan analyze --fifo' gives its bounds"
)

// loadCheck decides whether a plan may go onto real switches.
type loadCheck struct {
	name        string // of the plan's file or topology
	consequence string // of a refusal, such as "nothing was loaded"
	strict      bool
	mode        dataplane.Mode // as the user asked for it
}

// run returns a checkFailure for a plan that must not be loaded, and warns of what is not proved.
func (l loadCheck) run(c *cobra.Command, p *plan.Plan, proof verify.Result) error {
	if err := proof.Err(); err != nil {
		if proof.Timing == verify.Violated {
			err = fmt.Errorf("%s\n%w", timingLine(proof), err)
		}
		return checkFailure{fmt.Errorf("%s fails 'xtplan verify', so %s: %w", l.name, l.consequence, err)}
	}
	warnAboutTiming(c, proof)
	if l.strict && proof.Timing != verify.Proved {
		return checkFailure{fmt.Errorf("--strict: the timing is not proved, so %s", l.consequence)}
	}
	return l.checkQueues(c, p, proof)
}

// checkQueues warns if the switches will ignore the plan's priorities. It refuses XDP for a
// plan that asks for priority queues, unless the plan is proved without them.
func (l loadCheck) checkQueues(c *cobra.Command, p *plan.Plan, proof verify.Result) error {
	needsQueues := wire.NeedsPriorityQueues(p.Topology)
	switch {
	case !wire.UsesPriorities(p.Topology) || needsQueues && l.mode != dataplane.XDP:
		return nil
	case needsQueues:
		note(c, "warning: %s", xdpQueueWarning)
	default:
		note(c, "warning: %s", oneQueueWarning)
	}
	report := timing.Judge(p, timing.Options{FIFO: true})
	if report.Verdict.Severity() > timing.Verdict(proof.Timing).Severity() {
		note(c, "warning: with one queue, timing %s", report)
		note(c, "warning: %s", report.Problems[0].Text)
	}
	switch {
	case report.Verdict == timing.Proved:
	case needsQueues:
		return checkFailure{fmt.Errorf("%s has queueing: priority, and with XDP's one queue its timing is %s, "+
			"so %s; use TC mode, which sends by priority", l.name, report.Verdict, l.consequence)}
	case l.strict:
		return checkFailure{fmt.Errorf("--strict: with one queue the timing is %s, so %s",
			report.Verdict, l.consequence)}
	}
	return nil
}
