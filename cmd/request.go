package cmd

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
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
	requestForms       = "quarantine NODE | restore NODE | install TOPO|PLAN | log"
	longestRequestWait = 24 * time.Hour
)

func requestCommand() *cobra.Command {
	var flags requestFlags
	c := &cobra.Command{
		Use:   "request PLAN --name NODE --iface PLANE=INTERFACE... (" + requestForms + ")",
		Short: "Ask the managers to change the network, or read their log",
		Long: "Be one of the plan's requesters until the managers have answered. They act when f+1 requesters\n" +
			"ask for the same thing at the same time. PLAN is always the one that the network started with.\n" +
			"The status is 0 if the request is granted, and otherwise 1.",
		Example: "  xtplan request rig.plan.json --name ops1 --iface A=eth0 --iface B=eth1 quarantine imu1\n" +
			"  xtplan request rig.plan.json --name ops1 --iface A=eth0 --iface B=eth1 install moved.yaml " +
			"--timeout 300s\n" +
			"  xtplan request rig.plan.json --name ops1 --iface A=eth0 --iface B=eth1 log",
		Args: requestArgs,
		RunE: flags.run,
	}
	c.Flags().StringVar(&flags.name, "name", "", "the requester `NODE` to be")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil,
		"the port on a plane, as `PLANE=INTERFACE`; one for each plane")
	c.Flags().StringVar(&flags.timeout, "timeout", "60s",
		"wait this `DURATION` for other requesters, or for managers that are silent")
	c.Flags().BoolVar(&flags.json, "json", false, "print one JSON document")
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
	asked := strings.Join(args[1:], " ")
	if len(args) == 3 {
		cfg.Wish, err = loadWish(c, cfg.Plan, args[1], args[2])
		if unfit, ok := errors.AsType[unfitPlan](err); ok {
			return f.answer(c, requestAnswer{
				Request: asked, Outcome: requester.Refused.String(), Reason: unfit.Error(),
			})
		} else if err != nil {
			return err
		}
	}
	ended, err := driveClient(c, cfg, interfaces)
	switch {
	case err != nil:
		return err
	case cfg.Wish != nil:
		return f.answer(c, answerTo(asked, cfg, ended))
	case ended.Result.Unheard:
		return failure{errors.New(unheard(cfg))}
	}
	return f.showLog(c, requester.Look(cfg.Plan, ended.Ledger, tai.Clock{}.Offset()))
}

func (f *requestFlags) config(path string) (cfg requester.ClientConfig, interfaces []string, err error) {
	if cfg.Timeout, err = units.ParseDuration(f.timeout); err != nil {
		return cfg, nil, fmt.Errorf("--timeout: %w", err)
	}
	if cfg.Timeout <= 0 || cfg.Timeout > longestRequestWait {
		return cfg, nil, fmt.Errorf("--timeout must be above 0s and at most %.0fs, not %s",
			longestRequestWait.Seconds(), f.timeout)
	}
	if cfg.Plan, err = loadManaged(path, "there is nobody to ask; add a managers section to its topology"); err != nil {
		return cfg, nil, err
	}
	switch all := cfg.Plan.Topology.Managers.Requesters; {
	case f.name == "":
		return cfg, nil, fmt.Errorf("say with --name which requester this host is: %s", strings.Join(all, ", "))
	case !slices.Contains(all, f.name):
		return cfg, nil, fmt.Errorf("--name: no requester is named %q%s", f.name, suggest.Hint(f.name, all))
	}
	cfg.Name = f.name
	interfaces, err = byPlane(f.interfaces, cfg.Plan.Topology.Network.Planes)
	return cfg, interfaces, err
}

// unfitPlan is one that could be read, and that the managers would refuse.
type unfitPlan struct{ error }

func loadWish(c *cobra.Command, first *plan.Plan, verb, what string) (*requester.Wish, error) {
	spec, err := requester.NewSpec(verb, what, first)
	if err == nil {
		err = loadRoutes(c, &spec, first)
	}
	if err != nil && spec.Plan == nil {
		return nil, err
	}
	wish, err := requester.NewWish(first, &spec)
	if err != nil {
		return nil, unfitPlan{err}
	}
	return wish, nil
}

func driveClient(c *cobra.Command, cfg requester.ClientConfig, interfaces []string) (*requester.Client, error) {
	if err := privilege.Check("a requester", privilege.NetRaw); err != nil {
		return nil, err
	}
	socket, err := afpacket.Open(interfaces, agent.BufferSize(cfg.Plan, cfg.Name))
	if err != nil {
		return nil, err
	}
	defer socket.Close() //nolint:errcheck // nothing is left to send
	_ = agent.Realtime() // a petition that misses its window is sent again in the next
	loop := &agent.Loop{Socket: socket, Clock: tai.Clock{}, Warn: warner(c)}
	var asker *requester.Client
	cfg.Host = loop
	cfg.Ready = func() {
		note(c, "%s asks to %s, and waits up to %v until %s",
			cfg.Name, asker.Ledger.Name(cfg.Wish.Request), cfg.Timeout, quorumAsks(cfg))
	}
	cfg.Logged = func(e *ledger.Entry) { note(c, "%s: %s", e.Kind, asker.Ledger.Describe(e)) }
	asker = requester.NewClient(cfg)
	if _, err := loop.Drive(c.Context(), asker); err != nil || asker.Result != nil {
		return asker, err
	}
	return nil, c.Context().Err()
}
