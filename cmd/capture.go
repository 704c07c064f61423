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
		Short: "Capture a switch's or a node's frames as pcapng, including those that XDP hides",
		Long: `Capture each frame that arrives at a switch, with its port, time and verdict, or each
frame that passes an ordinary interface. With neither --name nor --iface, capture at
every loaded switch.

The capture runs until --count, --duration or Ctrl-C. It never blocks a frame.`,
		Example: "  sudo xtplan capture --name fwd@A --duration 10s -o fwd.pcapng\n" +
			"  sudo xtplan capture --iface eth0 --iface eth1 -o - | wireshark -k -i -",
		Args: switchTakesNoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return flags.run(c) },
	}
	c.Flags().StringVar(&flags.name, "name", "", "capture at this `SWITCH`")
	c.Flags().StringArrayVar(&flags.interfaces, "iface", nil,
		"capture on this `INTERFACE`, in both directions; may be repeated")
	c.Flags().StringVarP(&flags.output, "output", "o", "", "write to `FILE`, or to standard output if FILE is -")
	c.Flags().Uint64Var(&flags.count, "count", 0, "stop after `N` frames")
	c.Flags().StringVar(&flags.duration, "duration", "", "stop after this `DURATION`, such as 10s")
	c.Flags().IntVar(&flags.buffer, "buffer", 8, "buffer size in `MiB` for each switch or interface")
	return c
}

func (f *captureFlags) run(c *cobra.Command) error {
	duration, err := f.check(c)
	if err != nil {
		return err
	}
	sources, err := f.openSources()
	defer capture.Close(sources)
	if err != nil {
		return err
	}
	out := c.OutOrStdout()
	finish := func() error { return nil }
	if f.output != "-" {
		// The file is written in place, because an incomplete capture is still useful.
		file, err := atomicfile.Stream(f.output)
		if err != nil {
			return err
		}
		out, finish = file, file.Close
	}
	return errors.Join(f.copyFrames(c, out, sources, duration), finish())
}

func (f *captureFlags) check(c *cobra.Command) (duration time.Duration, err error) {
	switch {
	case f.output == "":
		return 0, errors.New("no output is given; add -o FILE, or -o - for standard output")
	case f.output == "-" && term.IsTerminal(int(os.Stdout.Fd())):
		return 0, errors.New("-o -: standard output is a terminal; " +
			"pipe it into 'xtplan decode -' or 'wireshark -k -i -'")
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

// openSources opens the interfaces and switches to capture from. On an error it also
// returns the sources opened so far, which the caller must close.
func (f *captureFlags) openSources() (sources []capture.Source, err error) {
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
			return errors.New(noSwitchMessage + "; on a node, name its ports with --iface")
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

func (f *captureFlags) copyFrames(
	c *cobra.Command, out io.Writer, sources []capture.Source, duration time.Duration,
) error {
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
	signal.Ignore(syscall.SIGPIPE) // closing Wireshark is a normal way to stop the capture
	counts, err := capture.Copy(ctx, out, sources, f.count)
	if errors.Is(err, syscall.EPIPE) {
		note(c, "the reader closed the pipe")
		return nil
	}
	advice := ""
	if counts.Missed > 0 {
		advice = "; raise --buffer, or write to a faster disk"
	}
	note(c, "frames captured: %d, missed: %d%s", counts.Written, counts.Missed, advice)
	return err
}
