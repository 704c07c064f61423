package sim_test

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

func TestTheReportNamesTheFaultyAndNobodyElse(t *testing.T) {
	for _, protocol := range tolerant {
		p := route(t, talkingLoop(protocol, 1, 0))
		plane := positionOf(p, "r2") + "@B:omit"
		for name, faults := range map[string][]string{
			"":        nil,
			"s1":      {"s1:equivocate"},
			"s2":      {"s2:crash"},
			"s3":      {"s3:late"},
			"r1":      {"r1:lie"},
			"plane B": {plane},
		} {
			named := map[string]bool{}
			for _, s := range simulate(t, p, 100, 1, faults...).Suspects {
				named[s.Name] = true
			}
			if len(named) != len(faults) || len(faults) > 0 && !named[name] {
				t.Errorf("%s under %v: %v", protocol, faults, named)
			}
		}
	}
}

// The simulator's slowest draws are the topology's own delays.
func TestSuggestedDelaysAreTheSlowestSeenAndATenth(t *testing.T) {
	loop := capsuleLoop
	loop.Adjust = func(topo *topology.Topology, _ *topology.Task) { topo.Network.ClockSkew = 0 }
	r := simulate(t, route(t, loop), 300, 1)
	got := r.Suggested.SwitchDelay
	if (got-1100*time.Microsecond).Abs() > time.Microsecond || r.Clocks[0].AtLeast != 0 {
		t.Fatalf("%+v %+v", r.Suggested, r.Clocks)
	}
	r = simulate(t, route(t, capsuleLoop), 300, 1)
	if c := r.Clocks[0]; c.AtLeast != r.ClockSkew || c.AtMost < c.AtLeast {
		t.Fatalf("%+v under a skew of %v", c, r.ClockSkew)
	}
}
