package cmd

import (
	"os"
	"strings"
	"testing"
	"time"

	"github.com/spf13/cobra"
)

func TestOnlyAWillingTerminalGetsEscapeSequences(t *testing.T) {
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
		var said strings.Builder
		p := newProgress(verb)
		p.out, p.began = &said, time.Now()
		p.say("half done")
		if !strings.Contains(said.String(), "half done") || strings.Contains(said.String(), "\x1b") != c.escapes {
			t.Errorf("%+v: %q", c, &said)
		}
	}
}
