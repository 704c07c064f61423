package cmd

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/xtplan/xtplan/internal/planning/planner"
)

// progress reports on long work on standard error. On a terminal it rewrites one line
// in place. Otherwise it prints a new line every ten seconds.
type progress struct {
	out         io.Writer
	terminal    bool
	fd          int // the terminal's file descriptor
	began       time.Time
	nextUpdate  time.Time
	lineVisible bool
}

func newProgress(c *cobra.Command) *progress {
	p := &progress{out: c.ErrOrStderr()}
	if file, ok := p.out.(*os.File); ok {
		p.fd = int(file.Fd())
		// Erasing a line is the only escape sequence that xtplan writes.
		p.terminal = term.IsTerminal(p.fd) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	}
	return p
}

// due reports whether it is time for an update. The first is due after one second, so
// short work prints nothing.
func (p *progress) due() bool {
	now := time.Now()
	if p.began.IsZero() {
		p.began, p.nextUpdate = now, now.Add(time.Second)
	}
	return !now.Before(p.nextUpdate)
}

// updateCount shows how much of the work is done, and an estimate of the time left.
func (p *progress) updateCount(what string, done, total int64) {
	if p.due() && done > 0 {
		left := time.Duration(float64(time.Since(p.began)) * float64(total-done) / float64(done)).Round(time.Second)
		p.update(fmt.Sprintf("%s %d of %d, about %v left", what, done, total, left))
	}
}

// update shows line if an update is due.
func (p *progress) update(line string) {
	switch {
	case !p.due():
	case p.terminal:
		// Truncate the line, because one that wraps cannot be rewritten in place.
		if width, _, err := term.GetSize(p.fd); err == nil && width > 1 {
			line = fmt.Sprintf("%.*s", width-1, line)
		}
		fmt.Fprintf(p.out, "\r%s\x1b[K", line)
		p.nextUpdate = time.Now().Add(200 * time.Millisecond)
		p.lineVisible = true
	default:
		fmt.Fprintln(p.out, line)
		p.nextUpdate = time.Now().Add(10 * time.Second)
	}
}

func (p *progress) clear() {
	if p.lineVisible {
		fmt.Fprint(p.out, "\r\x1b[K")
		p.lineVisible = false
	}
}

func searchProgressText(p planner.Progress) string {
	return fmt.Sprintf("%.0f%% of the steps: best %s, bound %s; seeking %s",
		100*float64(p.Steps)/float64(p.StepLimit), boundText(p.WorstLatency), atLeastText(p.LowerBound), p.Aim)
}
