package cmd

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/planning/planner"
)

// progress tells of long work on standard error: on one line that rewrites
// itself on a terminal, and otherwise in a line now and then.
type progress struct {
	out      io.Writer
	terminal bool
	fd       int // of the terminal
	began    time.Time
	next     time.Time
	shown    bool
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

// due keeps work that ends within a second silent.
func (p *progress) due() bool {
	now := time.Now()
	if p.began.IsZero() {
		p.began, p.next = now, now.Add(time.Second)
	}
	return !now.Before(p.next)
}

func (p *progress) show(what string, done, total int64) {
	if p.due() && done > 0 {
		left := time.Duration(float64(time.Since(p.began)) * float64(total-done) / float64(done)).Round(time.Second)
		p.say(fmt.Sprintf("%s %d of %d, about %v left", what, done, total, left))
	}
}

func (p *progress) say(line string) {
	switch {
	case !p.due():
	case p.terminal:
		// A line that wraps could not be rewritten.
		if width, _, err := term.GetSize(p.fd); err == nil && width > 1 {
			line = fmt.Sprintf("%.*s", width-1, line)
		}
		fmt.Fprintf(p.out, "\r%s\x1b[K", line)
		p.next = time.Now().Add(200 * time.Millisecond)
		p.shown = true
	default:
		fmt.Fprintln(p.out, line)
		p.next = time.Now().Add(10 * time.Second)
	}
}

func (p *progress) clear() {
	if p.shown {
		fmt.Fprint(p.out, "\r\x1b[K")
		p.shown = false
	}
}

func searchLine(p planner.Progress) string {
	return fmt.Sprintf("%.0f%% of the steps: best %s, bound %s; seeking %s",
		100*float64(p.Steps)/float64(p.StepLimit), units.Millis(p.WorstLatency), units.Millis(p.LowerBound), p.Aim)
}
