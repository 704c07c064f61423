package cmd

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/ops/capture"
	"github.com/xtplan/xtplan/internal/sys/atomicfile"
	"github.com/xtplan/xtplan/planner/plan"
)

type captureFlags struct {
	name, output, duration string
	interfaces             []string
	count                  uint64
	buffer                 int
}

func captureCommand() *cobra.Command {
	var flags captureFlags
	c := &cobra.Command{
		Use:   "capture [--name SWITCH] [--iface INTERFACE]... -o FILE",
		Short: "Record a switch's or a node's frames as pcapng, also those that XDP hides",
		Long: "Record each frame that comes in at a switch, with its port, time and verdict, or each that\n" +
			"passes a plain interface. With neither --name nor --iface, it watches every loaded switch.\n" +
			"It runs until --count, --duration or Ctrl-C, and never holds a frame up.",
		Example: "  sudo xtplan capture --name fwd@A --duration 10s -o fwd.pcapng\n" +
			"  sudo xtplan capture --iface eth0 --iface eth1 -o - | wireshark -k -i -",
		Args: switchTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return flags.run(c) },
	}
	c.Flags().StringVar(&flags.name, "name", "", "watch this `SWITCH`")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil,
		"watch this `INTERFACE` in both directions; may be repeated")
	c.Flags().StringVarP(&flags.output, "output", "o", "", "write to `FILE`, or with - to standard output")
	c.Flags().Uint64Var(&flags.count, "count", 0, "stop after `N` frames")
	c.Flags().StringVar(&flags.duration, "duration", "", "stop after this `DURATION`, such as 10s")
	c.Flags().IntVar(&flags.buffer, "buffer", 8, "`MiB` of buffer for each switch or interface")
	return c
}

func (f *captureFlags) run(c *cobra.Command) error {
	duration, err := f.check(c)
	if err != nil {
		return err
	}
	sources, err := f.open()
	defer capture.Close(sources)
	if err != nil {
		return err
	}
	out := c.OutOrStdout()
	finish := func() error { return nil }
	if f.output != "-" {
		// It streams, since a capture that was cut short is still evidence.
		file, err := atomicfile.Stream(f.output)
		if err != nil {
			return err
		}
		out, finish = file, file.Close
	}
	return errors.Join(f.copy(c, out, sources, duration), finish())
}

func (f *captureFlags) check(c *cobra.Command) (duration time.Duration, err error) {
	switch {
	case f.output == "":
		return 0, errors.New("say where the frames go: -o FILE, or -o - for standard output")
	case f.output == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		return 0,
			errors.New("-o -: standard output is a terminal; pipe it into 'xtplan decode -' or 'wireshark -k -i -'")
	case f.buffer < 1 || f.buffer > 1024:
		return 0, fmt.Errorf("--buffer must be from 1 to 1024 MiB, not %d", f.buffer)
	case f.count == 0 && c.Flags().Changed("count"):
		return 0, errors.New("--count must be at least 1; leave it out for no limit")
	case f.duration == "":
		return 0, nil
	}
	if duration, err = units.ParseDuration(f.duration); err != nil {
		return 0, fmt.Errorf("--duration: %w", err)
	} else if duration == 0 {
		return 0, errors.New("--duration must be above 0; leave it out for no limit")
	}
	return duration, nil
}

// open returns what it has opened even with an error.
func (f *captureFlags) open() (sources []capture.Source, err error) {
	for i, name := range f.interfaces {
		if slices.Index(f.interfaces, name) < i {
			return sources, fmt.Errorf("--iface %s is given twice", name)
		}
		s, err := capture.Interface(name, name, f.buffer<<20)
		if err != nil {
			return sources, err
		}
		sources = append(sources, s)
	}
	if f.name == "" && len(sources) > 0 {
		return sources, nil
	}
	err = withSwitches(f.name, func(found []*dataplane.Switch) error {
		if len(found) == 0 {
			return errors.New(noSwitch + "; on a node, name its ports with --iface")
		}
		for _, sw := range found {
			s, err := capture.Switch(sw, f.buffer<<20)
			if err != nil {
				return err
			}
			sources = append(sources, s)
		}
		return nil
	})
	return sources, err
}

func (f *captureFlags) copy(c *cobra.Command, out io.Writer, sources []capture.Source, duration time.Duration) error {
	ctx := c.Context()
	if duration > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, duration)
		defer cancel()
	}
	var names []string
	for _, s := range sources {
		names = append(names, s.Name())
	}
	note(c, "capturing at %s", strings.Join(names, ", "))
	signal.Ignore(syscall.SIGPIPE) // closing Wireshark is one way to stop
	counts, err := capture.Copy(ctx, out, sources, f.count)
	if errors.Is(err, syscall.EPIPE) {
		note(c, "the reader has gone")
		return nil
	}
	advice := ""
	if counts.Missed > 0 {
		advice = "; raise --buffer, or write to a faster disk"
	}
	note(c, "frames captured: %d, missed: %d%s", counts.Written, counts.Missed, advice)
	return err
}

func dissectorCommand() *cobra.Command {
	var output, planned string
	c := &cobra.Command{
		Use:   "dissector",
		Short: "Print a Wireshark dissector for xtplan's frames",
		Example: "  mkdir -p ~/.local/lib/wireshark/plugins\n" +
			"  xtplan dissector -o ~/.local/lib/wireshark/plugins/xtplan.lua",
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) (err error) {
			var p *plan.Plan
			if planned != "" {
				if p, err = plan.Load(planned); err != nil {
					return err
				}
			}
			return emit(c, output, func(w io.Writer) error {
				fmt.Fprint(w, capture.DissectorFor(p))
				return nil
			})
		},
	}
	c.Flags().StringVarP(&output, "output", "o", "-", "write to `FILE`")
	c.Flags().StringVar(&planned, "plan", "", "have it name the channels of this `PLAN`")
	return c
}
