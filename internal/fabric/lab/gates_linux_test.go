package lab

import (
	"os"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/ops/switchcheck"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestADerivedEarlyPlanMasksFaultsOnRealSwitches(t *testing.T) {
	testenv.NeedRoot(t)
	const managers = "managers: {nodes: [m1, m2, m3], requesters: [r1, r2, r3], period: 25ms}"
	for name, moreKeys := range map[string]string{"alone": "", "with managers": managers} {
		t.Run(name, func(t *testing.T) {
			cfg := Config{Plan: earlyRing(t, moreKeys), Mode: dataplane.XDP, Cycles: 40}
			r := runAndCheck(t, cfg, "s1:equivocate", "r2:lie", "mid@A:omit")
			wantPass(t, r, dataplane.XDP)
			if r.SwitchLatency <= r.PlannedSwitchLatency {
				t.Errorf("ran with a switch latency of %v; the plan has %v", r.SwitchLatency, r.PlannedSwitchLatency)
			}
		})
	}
}

// differingSwitches names the switches whose tables are not p's.
func differingSwitches(t *testing.T, n *network, p *plan.Plan) (names []string) {
	t.Helper()
	for i, sw := range n.switches {
		status, err := sw.Status()
		if err != nil {
			t.Error(err)
		}
		if !switchcheck.MatchesPlan(status, p.Switches[i]) {
			names = append(names, status.Name)
		}
	}
	return names
}

func TestAPersistentLabHasTheRunsGatesOnlyDuringTheRun(t *testing.T) {
	testenv.NeedRoot(t)
	p := earlyRing(t, "")
	n := upForTest(t, p, Hardware{Mode: dataplane.XDP})
	if names := differingSwitches(t, n, p); names != nil {
		t.Fatalf("after the probe, %v lack the plan's tables", names)
	}

	// One switch has the gates that a killed run left behind, and the user has emptied another.
	if _, err := n.switches[0].Replace(retimer{plan: p}.fit(time.Millisecond, 1).Switches[0].Rules); err != nil {
		t.Fatal(err)
	}
	if _, err := n.switches[1].Replace(nil); err != nil {
		t.Fatal(err)
	}
	emptied := []string{p.Switches[1].Name}
	cfg := Config{
		Plan: p, Cycles: 2, SendDelay: 8 * time.Millisecond, Command: serveCommand(t), Log: os.Stderr,
		Note: t.Logf, Progress: ignoreProgress,
	}
	cfg.Begin = func(*record.Run) func(*record.Event) {
		retimed := retimer{plan: p}.fit(cfg.SendDelay, maxStretchForFixedDelay)
		if names := differingSwitches(t, n, retimed); !slices.Equal(names, emptied) {
			t.Errorf("during the run, %v lack the retimed tables, want only %v", names, emptied)
		}
		if names := differingSwitches(t, n, p); len(names) != len(p.Switches) {
			t.Errorf("during the run, only %v differ from the plan, want all", names)
		}
		return func(*record.Event) {}
	}
	if _, err := RunIn(t.Context(), DefaultName, cfg); err != nil {
		t.Fatal(err)
	}
	if names := differingSwitches(t, n, p); !slices.Equal(names, emptied) {
		t.Errorf("after the run, %v lack the plan's tables, want only %v", names, emptied)
	}
}
