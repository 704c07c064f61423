package cmd

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// progress tells of long work on standard error: on one line that rewrites
// itself on a terminal, and otherwise in a line now and then.
type progress struct {
	out      io.Writer
	terminal bool
	began    time.Time
	next     time.Time
	shown    bool
}

func newProgress(c *cobra.Command) *progress {
	file, isFile := c.ErrOrStderr().(*os.File)
	return &progress{out: c.ErrOrStderr(), terminal: isFile && term.IsTerminal(int(file.Fd()))}
}

func (p *progress) show(what string, done, total int64) {
	now := time.Now()
	if p.began.IsZero() {
		p.began, p.next = now, now.Add(time.Second)
	}
	if now.Before(p.next) || done == 0 {
		return
	}
	left := time.Duration(float64(now.Sub(p.began)) * float64(total-done) / float64(done)).Round(time.Second)
	line := fmt.Sprintf("%s %d of %d, about %v left", what, done, total, left)
	if p.terminal {
		fmt.Fprintf(p.out, "\r%s\x1b[K", line)
		p.next, p.shown = now.Add(200*time.Millisecond), true
		return
	}
	fmt.Fprintln(p.out, line)
	p.next = now.Add(10 * time.Second)
}

func (p *progress) clear() {
	if p.shown {
		fmt.Fprint(p.out, "\r\x1b[K")
		p.shown = false
	}
}
