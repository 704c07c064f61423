package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/cmd"
)

func TestMain(m *testing.M) {
	if slices.Contains(os.Args, "sim") {
		cmd.Main()
	}
	os.Exit(m.Run())
}

func TestTheClaimsHoldOnlyIfBothGuardsServe(t *testing.T) {
	for want, more := range map[bool][]string{true: nil, false: {"fwd@A:unguard"}} {
		r, err := perform(true, append(more, faults...))
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		if r.tell(&out); r.judge(&out) != want {
			t.Error(out.String())
		}
	}
}
