package cmd

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/xtplan/xtplan/internal/ops/capture"
	"github.com/xtplan/xtplan/planner/plan"
)

type decodeFlags struct {
	plan                   string
	asJSON, asCSV, summary bool
}

func decodeCommand() *cobra.Command {
	var flags decodeFlags
	c := &cobra.Command{
		Use:   "decode CAPTURE",
		Short: "List the frames of a pcapng or pcap file, and summarize each virtual link",
		Example: "  xtplan decode fwd.pcapng --plan capsule.plan.json\n" +
			"  sudo xtplan capture -o - | xtplan decode -",
		Args: oneArg("a capture, or - for standard input"),
		RunE: func(c *cobra.Command, args []string) error { return flags.run(c, args[0]) },
	}
	c.Flags().StringVar(&flags.plan, "plan", "", "look up each frame's task, sender and kind in this `PLAN`")
	c.Flags().BoolVar(&flags.asJSON, "json", false, "print the frames and the summary as JSON")
	c.Flags().BoolVar(&flags.asCSV, "csv", false, "print the frames as CSV; with --summary, the virtual links")
	c.Flags().BoolVar(&flags.summary, "summary", false, "print only the summary of each virtual link")
	return c
}

func (f *decodeFlags) run(c *cobra.Command, path string) (err error) {
	if f.asJSON && f.asCSV {
		return errors.New("choose one of --json and --csv")
	}
	var p *plan.Plan
	if f.plan != "" {
		if p, err = plan.Load(f.plan); err != nil {
			return err
		}
	}
	in := c.InOrStdin()
	if path == "-" {
		path = "standard input"
	} else {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close() //nolint:errcheck // it is only read
		in = file
	}
	r, err := capture.NewReader(in)
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return f.list(c, path, r, capture.NewDecoder(p))
}

// list prints each frame as it is read, because a capture may be larger than memory or still running.
func (f *decodeFlags) list(c *cobra.Command, path string, r *capture.Reader, d *capture.Decoder) error {
	out := bufio.NewWriter(c.OutOrStdout())
	printer := f.printer(out)
	// In a pipeline, Ctrl-C also stops the capture. Keep reading, so that its last frames are printed.
	ctx := c.Context()
	if path == "standard input" {
		ctx = context.WithoutCancel(ctx)
	}
	packet, readErr := r.Next()
	for ; readErr == nil; packet, readErr = r.Next() {
		if row := d.Decode(packet); !f.summary {
			printer.frame(&row)
		}
		if r.WouldBlock() && out.Flush() != nil {
			break
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	truncated := errors.Is(readErr, capture.ErrTruncated)
	printer.end(decodeSummary{
		Links:    d.Links(),
		Total:    d.Frames,
		NotVL:    d.NotVL,
		Missed:   r.Missed,
		Complete: errors.Is(readErr, io.EOF),
	})
	if err := out.Flush(); err != nil {
		return fmt.Errorf("write standard output: %w", err)
	}
	if r.Skipped > 0 {
		note(c, "warning: %s: frames that are not Ethernet were left out: %d", path, r.Skipped)
	}
	if r.Missed > 0 {
		note(c, "warning: %s: frames that the capture missed: %d", path, r.Missed)
	}
	if truncated {
		note(c, "warning: %s: %v; the frames before that are shown", path, readErr)
	} else if !errors.Is(readErr, io.EOF) {
		return fmt.Errorf("%s: %w; the frames before that are shown", path, readErr)
	}
	return nil
}
