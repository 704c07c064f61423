package planner_test

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// randomTopology makes a connected network of that many switches, at least 4.
func randomTopology(tb testing.TB, rng *rand.Rand, size, tasks int) *topology.Topology {
	tb.Helper()
	f := rng.IntN(3)
	g := []int{0, 0, 1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 3}[rng.IntN(16)]
	var switches, links, nodes, loops []string
	linked, mixed := map[[2]int]bool{}, rng.IntN(2) == 0
	for i := range size {
		switches = append(switches, fmt.Sprint("s", i))
		for range min(i, 1+rng.IntN(3)/2) {
			j, delay := rng.IntN(i), 1000
			if mixed {
				delay = 300 + 100*rng.IntN(20)
			}
			if !linked[[2]int{i, j}] {
				linked[[2]int{i, j}] = true
				links = append(links, fmt.Sprintf("{between: [s%d, s%d], delay: %dus}", i, j, delay))
			}
		}
	}
	list := func(items []string) string { return "[" + strings.Join(items, ", ") + "]" }
	some := func(items []string, n int) (chosen []string) {
		for _, i := range rng.Perm(len(items))[:n] {
			chosen = append(chosen, items[i])
		}
		return chosen
	}
	var names []string
	for i := range size + 4 {
		names = append(names, fmt.Sprint("n", i))
		nodes = append(nodes, fmt.Sprintf("n%d: s%d", i, rng.IntN(size)))
	}
	for i := range tasks {
		protocol := topology.CrossTalk
		if i > 0 && rng.IntN(6) == 0 {
			protocol = topology.NoBFT
		}
		loops = append(loops,
			fmt.Sprintf("{name: t%d, protocol: %s, period: 1s, wcet: 1ms, sensors: %s, replicas: %s, actuators: %s}",
				i, protocol, list(some(names, 2*f+1)), list(some(names, 2*f+1)), list(some(names, 2*f+1))))
	}
	never, at := min(rng.IntN(3), size-g-1), rng.IntN(4)/2
	special := some(switches, never+at)
	budget := min(size, g+1+[]int{0, 0, 1, 1, 2, 5}[rng.IntN(6)])
	return parse(tb, fmt.Sprintf(`name: random
tolerate: {nodes: %d, switches: %d}
network:
  planes: %d
  switches: %s
  links: %s
  cross_links: {max: %d, never: %s, at: %s}
nodes: {%s}
tasks: %s
flows: [{name: other, from: n0, to: [n1, n2], bag: 8ms, max_frame: 200}]
`, f, g, g+1+rng.IntN(4)/3, list(switches), list(links), budget, list(special[:never]), list(special[never:]),
		strings.Join(nodes, ", "), list(loops)))
}

// tighten moves some deadlines to the least bound that any placement gives, or
// just below it.
func tighten(rng *rand.Rand, tasks []topology.Task, all []outcome) {
	for i := range tasks {
		least := slices.MinFunc(all, func(a, b outcome) int { return int(a.bounds[i] - b.bounds[i]) }).bounds[i]
		switch choice := rng.IntN(8); {
		case least == 0:
		case choice < 4:
			tasks[i].Deadline = least
		case choice == 4:
			tasks[i].Deadline = least - 1
		}
	}
}

func TestPlansMatchBruteForceOnRandomNetworks(t *testing.T) {
	seen := map[string]int{}
	for seed := range uint64(500) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 1))
			topo := randomTopology(t, rng, 5+rng.IntN(4), 2+rng.IntN(4))
			b := newBruteForce(topo)
			all := b.outcomes()
			tighten(rng, topo.Tasks, all)
			want := best(meetingDeadlines(all, topo.Tasks))

			p := route(t, topo, planner.Options{DeclaredWindows: true})
			if got := figuresOf(p); got != want {
				t.Fatalf("the placement has %+v, but brute force finds %+v", got, want)
			}
			if !p.Optimal || p.LowerBound != p.WorstLatency {
				t.Fatalf("%v is not proved optimal; the lower bound is %v", p.WorstLatency, p.LowerBound)
			}
			canHold := slices.ContainsFunc(all, func(o outcome) bool {
				return slices.EqualFunc(topo.Tasks, o.bounds, func(task topology.Task, bound time.Duration) bool {
					return bound <= task.Deadline
				})
			})
			if problems := planner.Problems(p); canHold != (len(problems) == 0) {
				t.Errorf("the deadlines can hold: %v, but the problems are %q", canHold, problems)
			}
			checkLimits(t, p)
			seen["relabelled channels"] += checkChannels(t, b, p)
			if want != best(all) {
				seen["deadlines that change the placement"]++
			}
			if !canHold {
				seen["deadlines that cannot hold"]++
			}
		})
	}
	t.Log(seen)
	for _, what := range []string{
		"relabelled channels", "deadlines that change the placement", "deadlines that cannot hold",
	} {
		if seen[what] < 20 {
			t.Errorf("the networks have only %d %s", seen[what], what)
		}
	}
}

func checkLimits(t *testing.T, p *plan.Plan) {
	t.Helper()
	limits := p.Topology.Network.CrossLinks
	listed := func(name string) bool { return slices.Contains(p.Positions, name) }
	unlisted := func(name string) bool { return !listed(name) }
	if len(p.Positions) > limits.Max {
		t.Errorf("the positions %v exceed the budget of %d", p.Positions, limits.Max)
	}
	if slices.ContainsFunc(limits.Never, listed) {
		t.Errorf("the positions %v include one of never, %v", p.Positions, limits.Never)
	}
	if slices.ContainsFunc(limits.At, unlisted) {
		t.Errorf("the positions %v lack one of at, %v", p.Positions, limits.At)
	}
}

// checkChannels checks each channel's latency against the formula, and checks that no equally
// fast route avoids a relabelling. It returns the number of relabelled channels.
func checkChannels(t *testing.T, b *bruteForce, p *plan.Plan) (relabelled int) {
	t.Helper()
	vias := permutations(p.Positions, b.stops())
	for _, c := range p.Channels {
		if want := b.latency(c.Source, c.Via, c.Destinations); c.Latency != want {
			t.Errorf("vl %d claims %v, want %v", c.VL, c.Latency, want)
		}
		if c.DeliveredVL == 0 || c.Plane != "A" {
			continue
		}
		relabelled++
		for _, via := range vias {
			if b.latency(c.Source, via, c.Destinations) == c.Latency &&
				b.oneIDSuffices(b.home[c.Source], via, c.Destinations, nil) {
				t.Errorf("vl %d is relabelled via %v, but need not be via %v", c.VL, c.Via, via)
			}
		}
	}
	return relabelled
}

func TestSearchCutShortGivesAValidPlanAndATrueLowerBound(t *testing.T) {
	unproved := 0
	for seed := range uint64(40) {
		topo := randomTopology(t, rand.New(rand.NewPCG(seed, 2)), 12, 4)
		optimum := route(t, topo, planner.Options{DeclaredWindows: true}).WorstLatency
		gaveUp := false
		p := route(t, topo, planner.Options{DeclaredWindows: true, StepLimit: 1 << (seed % 16), Progress: func(
			r planner.Progress,
		) {
			gaveUp = gaveUp || r.GaveUp
		}})
		checkLimits(t, p)
		if p.LowerBound > optimum || p.WorstLatency < optimum {
			t.Errorf("seed %d: the optimum, %v, is not between %v and %v", seed, optimum, p.LowerBound, p.WorstLatency)
		}
		if p.Optimal != (p.LowerBound == p.WorstLatency) {
			t.Errorf("seed %d: Optimal is %t for the bounds %v and %v", seed, p.Optimal, p.LowerBound, p.WorstLatency)
		}
		if !p.Optimal && !gaveUp {
			t.Errorf("seed %d: the plan is not optimal, but the search never reported giving up", seed)
		}
		if !p.Optimal {
			unproved++
		}
	}
	if unproved == 0 {
		t.Error("no search was cut short")
	}
}

func TestOneTopologyGivesOnePlan(t *testing.T) {
	for seed := range uint64(10) {
		topo := randomTopology(t, rand.New(rand.NewPCG(seed, 3)), 16, 4)
		var files [2]bytes.Buffer
		for i := range files {
			err := route(t, topo, planner.Options{DeclaredWindows: true, StepLimit: 200_000}).Write(&files[i])
			if err != nil {
				t.Fatal(err)
			}
		}
		if !bytes.Equal(files[0].Bytes(), files[1].Bytes()) {
			t.Errorf("seed %d: the two plans differ", seed)
		}
	}
}
