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

func TestTheClaimsHoldOnlyIfBothGuardsWork(t *testing.T) {
	for want, extraFaults := range map[bool][]string{true: nil, false: {"fwd@A:unguard"}} {
		r, err := runWithRetries(true, append(extraFaults, faults...))
		if err != nil {
			t.Fatal(err)
		}
		var out strings.Builder
		r.printTimeline(&out)
		if got := r.checkClaims(&out); got != want {
			t.Errorf("with the extra faults %q, all claims held is %v:\n%s", extraFaults, got, &out)
		}
	}
}
