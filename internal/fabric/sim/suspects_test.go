package sim_test

import (
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
)

func TestTheReportNamesTheFaultyAndNobodyElse(t *testing.T) {
	for _, protocol := range byzantineProtocols {
		p := route(t, shortValueLoop(protocol, 1, 0))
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

// The simulator's longest delays are exactly the topology's bounds.
func TestSuggestedDelaysAreTheLongestSeenPlusTenPercent(t *testing.T) {
	loop := capsuleLoop
	loop.Adjust = func(topo *topology.Topology, _ *topology.Task) { topo.Network.ClockSkew = 0 }
	r := simulate(t, route(t, loop), 300, 1)
	got := r.Suggested.SwitchDelay
	if (got - 1100*time.Microsecond).Abs() > time.Microsecond {
		t.Errorf("the suggested switch delay is %v, want 1.1ms", got)
	}
	if skew := r.Clocks[0].AtLeast; skew != 0 {
		t.Errorf("the measured skew is at least %v with synchronised clocks", skew)
	}
	r = simulate(t, route(t, capsuleLoop), 300, 1)
	// The quickest frame hides as much of the skew as it takes on two cables.
	const hidden = 2 * 7600 * time.Nanosecond
	if c := r.Clocks[0]; c.AtLeast != r.ClockSkew-hidden || c.AtMost < c.AtLeast {
		t.Fatalf("the measured skew is from %v to %v, want from %v", c.AtLeast, c.AtMost, r.ClockSkew-hidden)
	}
}
