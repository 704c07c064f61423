package cmd

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/ops/metrics"
)

const agentMetricsVerb = "agent-metrics"

// agentMetricsCommand is the hidden command that an agent starts as its metrics server.
func agentMetricsCommand() *cobra.Command {
	return &cobra.Command{
		Use:    agentMetricsVerb,
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE:   func(c *cobra.Command, _ []string) error { return metrics.ServePublished(c.Context()) },
	}
}

// publishMetrics starts a child process that serves the board's metrics at address.
func publishMetrics(c *cobra.Command, board *metrics.Registry, address string) (stop func(), err error) {
	self, err := os.Executable()
	if err != nil {
		return nil, fmt.Errorf("find this executable to start the metrics server: %w", err)
	}
	l, err := metrics.Listen(address)
	if err != nil {
		return nil, err
	}
	if stop, err = board.Publish(l, []string{self, agentMetricsVerb}); err == nil {
		note(c, "metrics are at http://%s/metrics", l.Addr())
	}
	return stop, err
}
