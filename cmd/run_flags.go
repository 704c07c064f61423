package cmd

import (
	"errors"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// runFlags are the flags that 'sim' and 'lab run' share.
type runFlags struct {
	cycles   int64
	seed     uint64
	protocol string
	faults   []string
	requests []string
	noStamps bool
	record   string
	json     bool

	proof verify.Result // of the plan that plan returned
}

var faultHelp = fault.Help() + `
A request is quarantine:NODE, restore:NODE or install:TOPO|PLAN. By default all requesters make it,
from cycle 0. Append :CYCLE to start later, and then :REQUESTER,REQUESTER to choose the requesters.`

func (f *runFlags) add(c *cobra.Command) {
	flags := withAppFlag(c).Flags()
	flags.Int64Var(&f.cycles, "cycles", 400, "run `N` cycles of the task with the shortest period")
	flags.Uint64Var(&f.seed, "seed", 1, "the `SEED` for all random choices")
	flags.StringVar(&f.protocol, "protocol", "", "run every task with this `PROTOCOL`")
	flags.StringArrayVar(&f.faults, "fault", nil, "inject a fault, as `NAME:KIND[:FIRST-LAST]`; may be repeated")
	flags.StringArrayVar(&f.requests, "request", nil,
		"send a request to the managers, as `VERB:WHAT[:CYCLE[:BY,...]]`; may be repeated")
	flags.BoolVar(&f.noStamps, "no-stamps", false,
		"turn off the switches' time stamps, to show that a late sensor can then split the replicas")
	flags.StringVar(&f.record, "record", "", "record the nodes' events in `FILE`, for 'xtplan report'")
	flags.BoolVar(&f.json, "json", false, "print the report as JSON")
}

// prepare validates the flags, and returns the plan to run and the faults to inject.
func (f *runFlags) prepare(c *cobra.Command, arg string, apps node.Apps) (*plan.Plan, []fault.Spec, error) {
	if f.cycles < 1 {
		return nil, nil, fmt.Errorf("--cycles must be at least 1, not %d", f.cycles)
	}
	if f.record == "-" {
		return nil, nil, errors.New("--record -: standard output is used for the report; name a file")
	}
	p, err := f.plan(c, arg)
	if err != nil {
		return nil, nil, err
	}
	if f.noStamps {
		fault.RemoveStamps(p)
	}
	if err := tryApps(apps, p); err != nil {
		return nil, nil, err
	}
	for _, j := range p.Topology.Jobs {
		if _, err := apps.Job(j.App); err != nil {
			return nil, nil, fmt.Errorf("job %q: %w", j.Name, err)
		}
	}
	var specs []fault.Spec
	for _, text := range f.faults {
		spec, err := fault.Parse(text, p)
		if err != nil {
			return nil, nil, err
		}
		specs = append(specs, spec)
	}
	return p, specs, run.CheckLength(p, f.cycles)
}

// plan loads a plan or plans a topology. It plans again if --protocol differs from a loaded plan's protocols.
func (f *runFlags) plan(c *cobra.Command, arg string) (*plan.Plan, error) {
	topo, p, err := loadTopologyOrPlan(arg)
	if err != nil {
		return nil, err
	}
	if f.protocol != "" {
		protocol, err := topology.ParseProtocol(f.protocol)
		if err != nil {
			return nil, fmt.Errorf("--protocol: %w", err)
		}
		if p != nil && slices.ContainsFunc(p.Tasks, func(t plan.Task) bool { return t.Protocol != protocol }) {
			note(c, "warning: planning again from the topology in %s, for %s", arg, protocol)
			p = nil
		}
		if topo, err = topo.WithProtocol(protocol); err != nil {
			return nil, err
		}
	}
	if p == nil {
		p, f.proof, err = routeAndVerify(c, topo, planner.DefaultStepLimit)
	} else {
		f.proof, err = checkRunnable(c, arg, p)
	}
	if err != nil {
		return nil, err
	}
	warnAboutTiming(c, f.proof)
	return p, planProblems(p)
}

// checkRunnable verifies a plan, and refuses one whose tables could hang a machine. Other failures
// are only warnings, so that a user can run an edited plan and see the effect. The timing is
// left to the caller.
func checkRunnable(c *cobra.Command, path string, p *plan.Plan) (verify.Result, error) {
	result, err := verifyWithProgress(c, p)
	if err != nil {
		return result, err
	}
	if result.Unsafe() {
		return result, checkFailure{fmt.Errorf("%s cannot be run: %w", path, result.Err())}
	}
	if result.Err() != nil && result.Failures[0].Check != verify.Timing {
		note(c, "warning: %s fails 'xtplan verify', but is run anyway: %s", path, result.Failures[0].Message)
	}
	return result, nil
}
