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
		"verified": "swarm equals a sequential run yes", "unchecked": "swarm equals a sequential run NO",
	} {
		small := defaultScenario
		small.simulate = true
		small.protocol = protocol
		small.cycles = 80
		small.setup = setup{Anomaly: 16, Swarm: 6, Small: true}
		var out strings.Builder
		held, err := small.runDemo(&out)
		if err != nil {
			t.Errorf("%s: %v\n%s", protocol, err, &out)
			continue
		}
		if held != (protocol == "verified") {
			t.Errorf("%s: all claims held is %v\n%s", protocol, held, &out)
		}
		if !strings.Contains(strings.Join(strings.Fields(out.String()), " "), want) {
			t.Errorf("%s: no %q in\n%s", protocol, want, &out)
		}
	}
}
