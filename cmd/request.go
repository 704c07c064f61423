package cmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/sys/privilege"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

type requestFlags struct {
	name, timeout string
	interfaces    []string
	json          bool
}

const (
	requestForms      = "quarantine NODE | restore NODE | install TOPO|PLAN | log"
	maxRequestTimeout = 24 * time.Hour
)

func requestCommand() *cobra.Command {
	var flags requestFlags
	c := &cobra.Command{
		Use:   "request PLAN --name NODE --iface PLANE=INTERFACE... (" + requestForms + ")",
		Short: "Ask the managers to change the network, or read their log",
		Long: `Send a request as one of the plan's requesters, and wait for the managers' answer. The
managers act only when f+1 requesters make the same request at the same time, where f
is tolerate.nodes. PLAN is always the plan that the network started with.

The exit status is 0 if the request is granted, and 1 otherwise.`,
		Example: `  xtplan request rig.plan.json --name ops1 --iface A=eth0 --iface B=eth1 quarantine imu1
  xtplan request rig.plan.json --name ops1 --iface A=eth0 --iface B=eth1 install moved.yaml --timeout 300s
  xtplan request rig.plan.json --name ops1 --iface A=eth0 --iface B=eth1 log`,
		Args: requestArgs,
		RunE: flags.run,
	}
	c.Flags().StringVar(&flags.name, "name", "", "send the request as this requester `NODE`")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil, ifaceUsage)
	c.Flags().StringVar(&flags.timeout, "timeout", "60s",
		"wait at most this `DURATION` for other requesters, or for managers that do not respond")
	c.Flags().BoolVar(&flags.json, "json", false, "print the answer or the log as JSON")
	return c
}

func requestArgs(c *cobra.Command, args []string) error {
	verbs := append(slices.Clone(ledger.Verbs), "log")
	switch {
	case len(args) > 1 && !slices.Contains(verbs, args[1]) && !slices.Contains(verbs, args[0]):
		return fmt.Errorf("there is no request %q%s", args[1], suggest.Hint(args[1], verbs))
	case len(args) == 2 && args[1] == "log", len(args) == 3 && slices.Contains(ledger.Verbs, args[1]):
		return nil
	}
	return fmt.Errorf("%s takes a plan, and then %s; see '%[1]s --help'", c.CommandPath(), requestForms)
}

func (f *requestFlags) run(c *cobra.Command, args []string) error {
	cfg, interfaces, err := f.config(args[0])
	if err != nil {
		return err
	}
	requestText := strings.Join(args[1:], " ")
	if len(args) == 3 {
		cfg.Request, err = buildRequest(c, cfg.Plan, args[1], args[2])
		if rejected, ok := errors.AsType[rejectedPlanError](err); ok {
			answer := requestAnswer{Request: requestText, Outcome: requester.Refused.String(), Reason: rejected.Error()}
			return f.printAnswer(c, answer)
		} else if err != nil {
			return err
		}
	}
	finished, err := runRequester(c, cfg, interfaces)
	switch {
	case err != nil:
		return err
	case cfg.Request != nil:
		return f.printAnswer(c, newRequestAnswer(requestText, cfg, finished))
	case finished.Result.ManagersSilent:
		return checkFailure{errors.New(noResponseReason(cfg))}
	}
	return f.showLog(c, requester.NewView(cfg.Plan, finished.Ledger, tai.Clock{}.Offset()))
}

func (f *requestFlags) config(path string) (cfg requester.StandaloneConfig, interfaces []string, err error) {
	if cfg.Timeout, err = units.ParseDuration(f.timeout); err != nil {
		return cfg, nil, fmt.Errorf("--timeout: %w", err)
	}
	if cfg.Timeout <= 0 || cfg.Timeout > maxRequestTimeout {
		return cfg, nil, fmt.Errorf("--timeout must be above 0s and at most %.0fs, not %s",
			maxRequestTimeout.Seconds(), f.timeout)
	}
	cfg.Plan, err = loadPlanWithManagers(path, "it accepts no requests; add a managers section to its topology")
	if err != nil {
		return cfg, nil, err
	}
	switch all := cfg.Plan.Topology.Managers.Requesters; {
	case f.name == "":
		return cfg, nil, fmt.Errorf("--name is required; the requesters are %s", strings.Join(all, ", "))
	case !slices.Contains(all, f.name):
		return cfg, nil, fmt.Errorf("--name: no requester is named %q%s", f.name, suggest.Hint(f.name, all))
	}
	cfg.Name = f.name
	interfaces, err = parseIfaceFlags(f.interfaces, cfg.Plan.Topology, f.name)
	return cfg, interfaces, err
}

// rejectedPlanError is the error for a plan that is readable, but that the managers would refuse to install.
type rejectedPlanError struct{ error }

// buildRequest makes the request for a verb and its target, which is a node, a topology or a plan.
func buildRequest(c *cobra.Command, initial *plan.Plan, verb, target string) (*requester.Request, error) {
	spec, err := requester.NewSpec(verb, target, initial)
	if err == nil {
		err = loadPlanToInstall(c, &spec, initial)
	}
	if err != nil && spec.Plan == nil {
		return nil, err
	}
	request, err := requester.NewRequest(initial, &spec)
	if err != nil {
		return nil, rejectedPlanError{err}
	}
	if spec.Plan == nil {
		return request, nil
	}
	next, proof, err := verifySuccessor(c, initial, spec.Plan)
	if err != nil || proof.Err() != nil {
		return request, err
	}
	// The managers judge a plan by its own queueing, which the guards' switches may not have.
	if wire.NeedsPriorityQueues(next.Topology) {
		if report := timing.Judge(next, timing.Options{FIFO: true}); report.Verdict != timing.Proved {
			note(c, "warning: do not install %s if any guard runs with --mode xdp: with one queue, timing %s",
				target, report)
		}
	}
	return request, loadCheck{name: target}.checkQueues(c, next, proof)
}

// runRequester runs a requester on the interfaces until it has a result.
func runRequester(
	c *cobra.Command, cfg requester.StandaloneConfig, interfaces []string,
) (*requester.Standalone, error) {
	if err := privilege.Check("a requester", privilege.NetRaw); err != nil {
		return nil, err
	}
	socket, err := agent.OpenPorts(cfg.Plan, cfg.Name, interfaces, warnFunc(c))
	if err != nil {
		return nil, err
	}
	defer socket.Close()    //nolint:errcheck // nothing is left to send
	_ = agent.SetRealtime() // optional: a request that misses its window is sent again in the next one
	loop := &agent.Loop{Socket: socket, Clock: tai.Clock{}, Warn: warnFunc(c)}
	var r *requester.Standalone
	cfg.Host = loop
	cfg.OnReady = func() {
		note(c, "%s asks to %s, and waits up to %v until %s",
			cfg.Name, r.Ledger.FormatRequest(cfg.Request.Request), cfg.Timeout, quorumCondition(cfg))
	}
	cfg.OnEntry = func(e *ledger.Entry) { note(c, "%s: %s", e.Kind, r.Ledger.Describe(e)) }
	r = requester.NewStandalone(cfg)
	if _, err := loop.Drive(c.Context(), r); err != nil || r.Result != nil {
		return r, err
	}
	return nil, c.Context().Err()
}
