package planner_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/timing"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/topology"
)

// star has a sensor on each of seven arms, so that every position up to the
// eighth is of use.
func star(f, g int) string {
	computers := strings.Fields("c1 c2 c3 c4 c5 c6 c7")
	return fmt.Sprintf(`
tolerate: {nodes: %d, switches: %d}
network:
  switches: [hub, a, b, c, d, e, f, g]
  links: [[hub, a], [hub, b], [hub, c], [hub, d], [hub, e], [hub, f], [hub, g]]
nodes: {s1: a, s2: b, s3: c, s4: d, s5: e, s6: f, s7: g, c1: hub, c2: hub, c3: hub, c4: hub, c5: hub, c6: hub, c7: hub}
tasks:
  - {name: loop, period: 1s, wcet: 1ms, sensors: &all [s1, s2, s3, s4, s5, s6, s7], actuators: *all,
     replicas: [%s], spares: [%s]}
`, f, g, strings.Join(computers[:2*f+1], ", "), strings.Join(computers[2*f+1:], ", "))
}

func sweep(t *testing.T, topo *topology.Topology, last int) *planner.Tradeoff {
	t.Helper()
	tradeoff, err := planner.Sweep(t.Context(), topo, last, planner.Options{DeclaredWindows: true})
	if err != nil {
		t.Fatal(err)
	}
	return tradeoff
}

// The columns are SM, IGOR, and CrossTalk from g+1 positions to 7.
func TestSweepGivesTables1And2OfCrossTalk(t *testing.T) {
	for _, row := range []struct {
		f, g       int
		mass, cost []float64 // kg, and hundreds of thousands of dollars
	}{
		{
			1, 1,
			[]float64{13.5, 18, 13.9, 14.1, 14.3, 14.5, 14.7, 14.9},
			[]float64{8, 10.7, 8.1, 8.1, 8.2, 8.2, 8.2, 8.3},
		},
		{1, 2, []float64{13.5, 18, 15.3, 15.9, 16.5, 17.1, 17.7}, []float64{8, 10.7, 8.3, 8.4, 8.5, 8.6, 8.7}},
		{
			2, 1,
			[]float64{22.5, 31.5, 22.9, 23.1, 23.3, 23.5, 23.7, 23.9},
			[]float64{13.4, 18.7, 13.4, 13.5, 13.5, 13.5, 13.6, 13.6},
		},
		{2, 2, []float64{22.5, 31.5, 24.3, 24.9, 25.5, 26.1, 26.7}, []float64{13.4, 18.7, 13.7, 13.8, 13.9, 14, 14.1}},
	} {
		got := sweep(t, parse(t, star(row.f, row.g)), 7)
		designs := []planner.Design{got.SM, got.IGOR}
		for _, b := range got.Budgets {
			designs = append(designs, b.Design)
		}
		var mass, cost []float64
		for _, d := range designs {
			mass = append(mass, d.Mass)
			cost = append(cost, math.Round(d.Cost/1e4)/10)
		}
		if !slices.Equal(mass, row.mass) || !slices.Equal(cost, row.cost) {
			t.Errorf("f=%d, g=%d: mass %v and cost %v, want %v and %v", row.f, row.g, mass, cost, row.mass, row.cost)
		}
	}
}

func TestSweepAgreesWithRouteAndMarksTheFirstBudgetThatIsEnough(t *testing.T) {
	for seed := range uint64(30) {
		topo := randomTopology(t, rand.New(rand.NewPCG(seed, 7)), 10, 3)
		routeWith := func(budget int) (figures, []string, *timing.Report) {
			limited, err := topo.WithPositions(budget)
			if err == nil {
				limited, err = limited.WithProtocol(topology.CrossTalk)
			}
			if err != nil {
				t.Fatal(err)
			}
			p := route(t, limited, planner.Options{DeclaredWindows: true})
			var late []string
			for _, task := range p.Tasks {
				if task.Bound > task.Deadline {
					late = append(late, task.Name)
				}
			}
			return figuresOf(p), late, timing.Judge(p, timing.Options{})
		}
		all := len(topo.Network.Switches)
		ideal, alwaysLate, _ := routeWith(all)
		budgets := sweep(t, topo, all).Budgets
		for i, b := range budgets {
			want, late, report := routeWith(b.Max)
			repeated := i > 0 && budgets[i-1].Enough
			name := fmt.Sprintf("seed %d, budget %d", seed, b.Max)
			if int64(b.WorstLatency) != want.worst {
				t.Errorf("%s: the worst latency is %d ns, but Route gives %d", name, b.WorstLatency, want.worst)
			}
			if !b.Optimal {
				t.Errorf("%s: the placement is not proved optimal", name)
			}
			var violated []string
			for _, task := range topo.Tasks {
				if report.Of(task.Name) == timing.Violated {
					violated = append(violated, task.Name)
				}
			}
			if !slices.Equal(b.Late, violated) {
				t.Errorf("%s: the late tasks are %v, but Route gives %v", name, b.Late, violated)
			}
			if !repeated && b.Timing != report.Verdict {
				t.Errorf("%s: the timing is %s, but Route's is %s", name, b.Timing, report.Verdict)
			}
			if !repeated && len(b.Positions) != want.positions {
				t.Errorf("%s: %d positions, but Route uses %d", name, len(b.Positions), want.positions)
			}
			if enough := want.worst == ideal.worst && slices.Equal(late, alwaysLate); b.Enough != enough {
				t.Errorf("%s: Enough is %t, want %t", name, b.Enough, enough)
			}
		}
		if last := budgets[len(budgets)-1]; last.Max != all || !last.Enough {
			t.Errorf("seed %d: the sweep of %d positions ends with %+v", seed, all, last)
		}
	}
}

func TestSweepSearchesNoBudgetPastTheOneThatIsEnough(t *testing.T) {
	topo := parse(t,
		strings.Replace(star(1, 1), "s3: c, s4: d, s5: e, s6: f, s7: g", "s3: a, s4: a, s5: a, s6: a, s7: a", 1))
	searched := 0
	got, err := planner.Sweep(t.Context(), topo, 0, planner.Options{Progress: func(p planner.Progress) {
		searched = max(searched, p.Budget)
	}})
	if err != nil {
		t.Fatal(err)
	}
	if searched != 3 {
		t.Errorf("searched up to a budget of %d, want 3", searched)
	}
	if len(got.Budgets) != 7 {
		t.Errorf("the result has %d budgets, want 7", len(got.Budgets))
	}
}
