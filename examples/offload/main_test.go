package main

import (
	"os"
	"slices"
	"strings"
	"testing"
)

func TestMain(m *testing.M) {
	if slices.Contains(os.Args, "sim") {
		main()
	}
	os.Exit(m.Run())
}

func TestTheClaimsHoldOnlyIfResultsAreVerified(t *testing.T) {
	if testing.Short() {
		t.Skip("the race detector makes the simulator slow")
	}
	for protocol, want := range map[string]string{
		"verified": "swarm equals a plain run yes", "unchecked": "swarm equals a plain run NO",
	} {
		small := story
		small.simulate = true
		small.protocol = protocol
		small.cycles = 80
		small.setup = setup{Anomaly: 16, Swarm: 6, Small: true}
		var out strings.Builder
		held, err := small.show(&out)
		if err != nil || held != (protocol == "verified") ||
			!strings.Contains(strings.Join(strings.Fields(out.String()), " "), want) {
			t.Errorf("%s: %v\n%s", protocol, err, &out)
		}
	}
}
