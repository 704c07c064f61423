package cmd

import (
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/ops/metrics"
)

func switchMetricsCommand() *cobra.Command {
	var name, listen, output string
	c := &cobra.Command{
		Use:   "metrics",
		Short: "Print or serve the switches' counters for Prometheus",
		Example: "  xtplan switch metrics --listen 9465\n" +
			"  xtplan switch metrics -o /var/lib/prometheus/node-exporter/xtplan.prom",
		Args: switchTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			page, err := switchMetrics(name)
			switch {
			case listen != "" && output != "-":
				return errors.New("choose one of --listen and -o")
			case err != nil:
				return err
			case len(page) == 0:
				note(c, noSwitchMessage)
			}
			if listen != "" {
				return serveSwitchMetrics(c, name, listen)
			}
			return emit(c, output, func(w io.Writer) error {
				_, err := w.Write(page)
				return err
			})
		},
	}
	c.Flags().StringVar(&name, "name", "", "show only this `SWITCH`")
	c.Flags().StringVar(&listen, "listen", "", "serve the metrics at `[IP:]PORT` until stopped (default IP: loopback)")
	c.Flags().StringVarP(&output, "output", "o", "-", "write to `FILE`")
	return c
}

func serveSwitchMetrics(c *cobra.Command, name, address string) error {
	l, err := metrics.Listen(address)
	if err != nil {
		return fmt.Errorf("--listen: %w", err)
	}
	note(c, "metrics are at http://%s/metrics", l.Addr())
	return metrics.Serve(c.Context(), l, func() ([]byte, error) { return switchMetrics(name) })
}

// switchMetrics renders the metrics page. It looks up the switches on every call, because they
// may be loaded or unloaded between scrapes.
func switchMetrics(name string) ([]byte, error) {
	var samples []metrics.Sample
	err := withSwitches(name, func(found []*dataplane.Switch) error {
		if name != "" && len(found) == 0 {
			return fmt.Errorf("--name %s: %s", name, noSwitchMessage)
		}
		for _, s := range found {
			status, err := s.Status()
			if err != nil {
				return err
			}
			samples = append(samples, metrics.Switch(status)...)
		}
		return nil
	})
	return metrics.Page(samples), err
}
