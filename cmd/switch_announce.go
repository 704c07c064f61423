package cmd

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

// carrierWait is how long a port may negotiate before it counts as dead. Copper takes several seconds.
const carrierWait = 10 * time.Second

// warnOfLoad prints the warnings about a switch that are known as soon as it is loaded.
func warnOfLoad(c *cobra.Command, s *dataplane.Switch, planned plan.Switch) {
	if reason := s.FallbackReason(); reason != nil {
		note(c, "warning: falling back to TC: %v", reason)
	}
	state, err := tai.ReadState()
	for _, warning := range clockWarnings(planned, state, err) {
		note(c, "warning: %s", warning)
	}
}

// clockWarnings says why a switch's stamps and age limits may not suit the nodes on other hosts.
func clockWarnings(sw plan.Switch, clock tai.State, unreadable error) (warnings []string) {
	var format string
	switch {
	case slices.ContainsFunc(sw.Rules, func(r plan.Rule) bool { return r.Stamp }):
		format = "%s stamps frames with a clock %s; see 'xtplan doctor'"
	case slices.ContainsFunc(sw.Rules, func(r plan.Rule) bool { return r.MaxAge != 0 }):
		format = "%s judges the age of frames with a clock %s; see 'xtplan doctor'"
	default:
		return nil
	}
	if unreadable != nil {
		return []string{fmt.Sprintf(format, sw.Name, fmt.Sprintf("whose state cannot be read (%v)", unreadable))}
	}
	if !clock.Synchronised {
		warnings = append(warnings, fmt.Sprintf(format, sw.Name,
			"that is not synchronised, which is safe only if all other hosts follow this one"))
	}
	if clock.Offset == 0 {
		warnings = append(warnings, fmt.Sprintf(format, sw.Name,
			"whose TAI offset is unset, so it is 37 s from any host on which that is set"))
	}
	return warnings
}

// warnOfPorts gives the ports time to get a carrier, and then names those that deliver nothing.
// If ctx ends first, it names none, because they may still be negotiating.
func warnOfPorts(ctx context.Context, c *cobra.Command, s *dataplane.Switch) (dataplane.Status, error) {
	limited, cancel := context.WithTimeout(ctx, carrierWait)
	defer cancel()
	status, err := s.AwaitCarrier(limited)
	for _, p := range status.Ports {
		if p.Problem != "" && ctx.Err() == nil {
			note(c, "warning: port %d (%s) delivers nothing: %s", p.Port, p.Interface, p.Problem)
		}
	}
	return status, err
}

// warnOfPortsInBackground is for a guard, which must not miss votes because one cable is dead.
func warnOfPortsInBackground(c *cobra.Command, s *dataplane.Switch) (stop func()) {
	ctx, cancel := context.WithCancel(c.Context())
	var waiting sync.WaitGroup
	waiting.Go(func() { _, _ = warnOfPorts(ctx, c, s) }) // The guard itself notices if the switch is unloaded.
	return func() {
		cancel()
		waiting.Wait()
	}
}

func announceSwitch(c *cobra.Command, status dataplane.Status) error {
	return emit(c, "-", func(w io.Writer) error {
		fmt.Fprintf(w, "%s is running (mode: %s, ports: %d, rules: %d)\n",
			status.Name, status.Mode, len(status.Ports), len(status.Rules))
		return nil
	})
}
