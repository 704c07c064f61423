package cmd

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

const strictLoadHelp = "refuse the plan unless its timing is proved, also on a switch with one queue"

const oneQueueWarning = "xtplan's switch has one queue for each port, and ignores the priorities; " +
	"'xtplan analyze --fifo' gives its bounds"

// loadCheck decides whether a plan may go onto real switches.
type loadCheck struct {
	name        string // of the plan's file or topology
	consequence string // of a refusal, such as "nothing was loaded"
	strict      bool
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
	onOneQueue := warnAboutOneQueue(c, p, proof)
	switch {
	case l.strict && proof.Timing != verify.Proved:
		return checkFailure{fmt.Errorf("--strict: the timing is not proved, so %s", l.consequence)}
	case l.strict && onOneQueue != timing.Proved:
		return checkFailure{fmt.Errorf("--strict: with one queue the timing is %s, so %s", onOneQueue, l.consequence)}
	}
	return l.checkQueueing(p, onOneQueue)
}

// checkQueueing refuses a plan that asks for priority queues, unless it is proved without them.
func (l loadCheck) checkQueueing(p *plan.Plan, onOneQueue timing.Verdict) error {
	asksForQueues := p.Topology.Network.Queueing == topology.StrictPriority && wire.UsesPriorities(p.Topology)
	if !asksForQueues || onOneQueue == timing.Proved {
		return nil
	}
	return checkFailure{fmt.Errorf("%s has queueing: priority, and with the switch's one queue its timing is %s, "+
		"so %s; write queueing: fifo, and 'xtplan route' says what to change", l.name, onOneQueue, l.consequence)}
}

// warnAboutOneQueue says that the eBPF switch ignores the plan's priorities, if it has any. It
// returns the verdict on such a switch, and prints it if it is worse than the plan's own.
func warnAboutOneQueue(c *cobra.Command, p *plan.Plan, proof verify.Result) timing.Verdict {
	own := timing.Verdict(proof.Timing)
	if !wire.UsesPriorities(p.Topology) {
		return own
	}
	note(c, "warning: %s", oneQueueWarning)
	report := timing.Judge(p, timing.Options{FIFO: true})
	if report.Verdict.Severity() > own.Severity() {
		note(c, "warning: with one queue, timing %s", report)
		note(c, "warning: %s", report.Problems[0].Text)
	}
	return report.Verdict
}
