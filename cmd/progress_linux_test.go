package cmd

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

func TestProgressUsesNoEscapeSequencesWithNoColorOrADumbTerminal(t *testing.T) {
	terminal, err := os.OpenFile("/dev/ptmx", os.O_RDWR, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer terminal.Close()
	for _, c := range []struct {
		noColor, term string
		escapes       bool
	}{{"", "xterm", true}, {"1", "xterm", false}, {"", "dumb", false}} {
		t.Setenv("NO_COLOR", c.noColor)
		t.Setenv("TERM", c.term)
		verb := new(cobra.Command)
		verb.SetErr(terminal)
		var output strings.Builder
		p := newProgress(verb)
		p.out, p.began = &output, time.Now()
		p.update("half done")
		if !strings.Contains(output.String(), "half done") {
			t.Errorf("NO_COLOR=%q TERM=%q: the output %q lacks the line", c.noColor, c.term, &output)
		}
		if got := strings.Contains(output.String(), "\x1b"); got != c.escapes {
			t.Errorf("NO_COLOR=%q TERM=%q: escape sequences: %t, want %t", c.noColor, c.term, got, c.escapes)
		}
	}
}
