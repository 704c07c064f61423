package advisor

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// hour is the number of cycles of the test task in one hour.
const hour = 300

// vehicle builds a topology from extra lines for the top of the file, for the network and for the task.
func vehicle(t *testing.T, top, network string, keys ...string) *topology.Topology {
	t.Helper()
	task := []string{
		"protocol: norep", "period: 12s", "wcet: 1ms", "sensor_bytes: 8", "output_bytes: 8", "state_bytes: 16",
		"sensors: [s1, s2, s3]", "replicas: [r1, r2, r3]", "spares: [r4]", "actuators: [a1, a2, a3]",
	}
	for _, line := range keys {
		key, _, _ := strings.Cut(line, " ")
		task = append(slices.DeleteFunc(task, func(old string) bool { return strings.HasPrefix(old, key) }), line)
	}
	topo, err := topology.Parse("t.yaml", fmt.Appendf(nil, `%s
network: {switches: [x, y, z], links: [[x, y], [y, z]], %s}
nodes: {s1: x, s2: y, s3: z, s4: x, s5: z, r1: x, r2: y, r3: z, r4: y, a1: x, a2: y, a3: z, a4: x, a5: z}
tasks:
  - name: t
    %s
`, top, network, strings.Join(task, "\n    ")))
	if err != nil {
		t.Fatal(err)
	}
	return topo
}

func advise(t *testing.T, topo *topology.Topology) []Advice {
	t.Helper()
	all, err := For(t.Context(), topo, func(string, Design) {})
	if err != nil {
		t.Fatal(err)
	}
	return all
}

func route(t *testing.T, topo *topology.Topology) *plan.Plan {
	t.Helper()
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// A faultTest simulates the plan with faults, and reports whether its task failed.
type faultTest func(*testing.T, *plan.Plan) bool

func fails(t *testing.T, p *plan.Plan, cycles int64, inject func(*record.Run)) bool {
	t.Helper()
	run := record.NewRun(p, p, "sim", cycles)
	run.Start = sim.Start
	inject(&run)
	check := checker.New(&run, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: &run, Seed: 1, Record: check.Add})
	if err != nil {
		t.Fatal(err)
	}
	task := check.Finish(end).Tasks[0]
	return task.Disagreements+task.WrongOutputs+task.MissedOutputs > 0
}

func withFaults(faults ...string) faultTest {
	return func(t *testing.T, p *plan.Plan) bool {
		var specs []fault.Spec
		for _, text := range faults {
			spec, err := fault.Parse(text, p)
			if err != nil {
				t.Fatal(err)
			}
			specs = append(specs, spec)
		}
		return fails(t, p, hour, func(run *record.Run) { fault.Schedule(run, specs) })
	}
}

func withRates(rates fault.Rates) faultTest {
	return func(t *testing.T, p *plan.Plan) bool {
		return fails(t, p, hour, func(run *record.Run) { rates.Draw(run, 1) })
	}
}

// crashBetweenPlanes takes z@A down, and crashes each of the nodes at x after it has sent on plane A but
// before it sends on B. The first node crashes in the first round, and so on. It tries several cycles.
func crashBetweenPlanes(nodes ...string) faultTest {
	return func(t *testing.T, p *plan.Plan) bool {
		for cycle := range int64(12) {
			if fails(t, p, cycle+2, func(run *record.Run) {
				run.Faults = []record.Fault{{Name: "z@A", Kind: fault.Down, To: record.Forever}}
				for round, node := range nodes {
					send := run.CycleStart(0, cycle) + p.Tasks[0].Rounds[round].Send.From
					run.Faults = append(run.Faults,
						record.Fault{
							Name: node + "+x@B",
							Kind: fault.Down,
							From: send - p.Topology.Network.ClockSkew,
							To:   record.Forever,
						},
						record.Fault{
							Name:      node,
							Kind:      fault.Crash,
							From:      send + 1,
							To:        record.Forever,
							Recovered: record.Forever,
						})
				}
			}) {
				return true
			}
		}
		return false
	}
}

// lateProposals makes s1 send late, and r1 send everything but its outputs late.
func lateProposals(t *testing.T, p *plan.Plan) bool {
	return fails(t, p, hour, func(run *record.Run) {
		run.Faults = []record.Fault{{Name: "s1", Kind: fault.Late, To: record.Forever, Recovered: record.Forever}}
		for cycle := range int64(hour) {
			start := run.CycleStart(0, cycle)
			run.Faults = append(run.Faults, record.Fault{
				Name:      "r1",
				Kind:      fault.Late,
				From:      start,
				To:        start + p.Tasks[0].Execute.From,
				Recovered: record.Forever,
			})
		}
	})
}

const (
	onePlane = "tolerate: {switches: 0}\n"
	noLinks  = "cross_links: {max: 0}"
)

var byzantine = withFaults("s1:equivocate", "r1:equivocate", "a1:lie", "y@A:omit")

type leafCase struct {
	leaf         Leaf
	top, network string
	keys         []string
	want         string // the design; empty if none is enough
	faultTest    faultTest
	// failing lists the cheaper designs that fail the faultTest, ending with the most expensive
	// one that can be run. If no design is sufficient, it holds the keys of a strong design.
	failing []string
}

var leafCases = []leafCase{
	{leaf: Unreplicated, top: "tolerate: {nodes: 0}", want: "norep", faultTest: withFaults("y@A:omit")},
	{leaf: Trivial, top: "assume: {node_faults: [crash]}", want: "t-cons on 2",
		faultTest: withFaults("s2:crash:5-", "r1:crash:9-", "y@A:omit"), failing: []string{"norep"}},
	{leaf: Trivial, top: "assume: {node_faults: [crash]}", want: "t-cons on 2",
		faultTest: crashBetweenPlanes("s1", "r1"), failing: []string{"norep"}},
	{
		leaf:      Flooding,
		top:       "tolerate: {nodes: 2}\nassume: {node_faults: [crash]}",
		keys:      []string{"sensors: [s1, s2, s3, s4, s5]", "actuators: [a1, a2, a3, a4, a5]"},
		want:      "s-gbb on 3, 2 rounds",
		faultTest: crashBetweenPlanes("s1", "r1"),
		failing:   []string{"norep", "t-cons on 3"},
	},
	{
		leaf:      Broadcast,
		top:       onePlane + "assume: {node_faults: [crash]}",
		keys:      []string{"deadline: 8500us"},
		want:      "nobft on 3",
		faultTest: withFaults("s2:crash:5-", "r1:crash:9-"),
		failing:   []string{"norep", "t-cons on 2", "s-gbb on 2, 2 rounds"},
	},
	{leaf: Stamped, top: onePlane + "assume: {node_faults: [timing]}", want: "crosstalk on 3",
		faultTest: lateProposals, failing: []string{"t-cons on 2", "s-gbb on 2, 2 rounds", "nobft on 3"}},
	{leaf: Stamped, top: "assume: {node_faults: [crash, timing]}", keys: []string{"spares: []"}, want: "crosstalk on 3",
		faultTest: crashBetweenPlanes("s1"), failing: []string{"nobft on 3"}},
	{
		leaf:      Stamped,
		want:      "crosstalk on 3",
		faultTest: byzantine,
		failing:   []string{"norep", "t-cons on 2", "s-gbb on 2, 2 rounds", "nobft on 3"},
	},
	{leaf: Stamped, top: "assume: {signatures: true}", network: "cross_links: {at: [x, y]}", want: "crosstalk on 3",
		faultTest: byzantine, failing: []string{"nobft on 3"}},
	{
		leaf:      Signed,
		top:       "assume: {signatures: true}",
		want:      "sm on 3",
		faultTest: byzantine,
		failing:   []string{"nobft on 3"},
	},
	{
		leaf:      Oral,
		network:   noLinks,
		keys:      []string{"wcet: 10ms"},
		want:      "om on 4",
		faultTest: byzantine,
		failing:   []string{"nobft on 3"},
	},
	{
		leaf:      Oral,
		top:       "schedule: {cores: 3}",
		network:   noLinks,
		keys:      []string{"wcet: 10ms"},
		want:      "igor on 4",
		faultTest: byzantine,
		failing:   []string{"nobft on 3"},
	},

	{
		leaf:      Copies,
		top:       "tolerate: {nodes: 0, switches: 0}\nassume: {frame_loss: 2e-3, target: 0.1}",
		want:      "norep, 2 copies",
		faultTest: withRates(fault.Rates{Drop: 2e-3}),
		failing:   []string{"norep"},
	},
	{leaf: Hash, top: "tolerate: {nodes: 0}\nassume: {frame_corruption: 2e-3, target: 0.1}", want: "norep, hash",
		faultTest: withRates(fault.Rates{Corrupt: 2e-3}), failing: []string{"norep"}},
	{
		leaf: Repeats,
		top: "assume: {node_faults: [crash, corruption], target: 0.1}\nfailure_rates: {nodes: " +
			"{corruption: 0.01}}",
		want:      "t-cons on 2, 2 repeats",
		faultTest: withRates(fault.Rates{Upset: 5e-3}),
		failing:   []string{"t-cons on 2"},
	},

	{leaf: NeedsPaxos, top: "assume: {synchronous: false, node_faults: [crash]}",
		faultTest: withFaults("s1:late", "s2:late", "s3:late"), failing: []string{"protocol: s-gbb", "rounds: 4"}},
	{
		leaf:      NeedsPBFT,
		top:       "assume: {synchronous: false}",
		faultTest: withFaults("s1:late", "s2:late", "s3:late"),
		failing:   []string{"protocol: igor"},
	},
	{
		leaf:      PerfectWithLoss,
		top:       "assume: {frame_loss: 0.4}",
		faultTest: withRates(fault.Rates{Drop: 0.4}),
		failing:   []string{"protocol: crosstalk", "copies: 3"},
	},
	{
		leaf:      PerfectWithCorruption,
		top:       "assume: {frame_corruption: 0.2}",
		faultTest: withRates(fault.Rates{Corrupt: 0.2}),
		failing:   []string{"protocol: crosstalk", "hash: true"},
	},
	{
		leaf:      OutOfReach,
		top:       "assume: {target: 1e-9}\nfailure_rates: {nodes: {crash: 1e-3}}",
		faultTest: withFaults("r1:crash:5-", "r2:crash:9-"),
		failing:   []string{"protocol: igor"},
	},
	{
		leaf:      NoFit,
		network:   noLinks,
		keys:      []string{"spares: []"},
		faultTest: byzantine,
		failing:   []string{"protocol: nobft"},
	},
}

func TestEveryLeafHasACase(t *testing.T) {
	for leaf := range leafCount {
		if !slices.ContainsFunc(leafCases, func(c leafCase) bool { return c.leaf == leaf }) || leaves[leaf].why == "" {
			t.Errorf("leaf %d, %q, lacks a case or a reason", int(leaf), leaf)
		}
	}
}

func TestTheAdvisedDesignHoldsAndTheNextCheaperFails(t *testing.T) {
	for _, c := range leafCases {
		t.Run(c.leaf.String(), func(t *testing.T) {
			topo := vehicle(t, c.top, c.network, c.keys...)
			a := advise(t, topo)[0]
			if !slices.Contains(a.Leaves, c.leaf) {
				t.Fatalf("the leaves are %v, want %v among them", a.Leaves, c.leaf)
			}
			got := ""
			if a.Design != nil {
				got = a.Design.String()
			}
			if got != c.want {
				t.Fatalf("the design is %q, want %q; rejected: %v", got, c.want, a.Rejected)
			}
			if a.Design == nil {
				if !c.faultTest(t, route(t, vehicle(t, c.top, c.network, slices.Concat(c.keys, c.failing)...))) {
					t.Errorf("%v holds after all", c.failing)
				}
				return
			}
			p := route(t, vehicle(t, c.top, c.network, slices.Concat(c.keys, a.Paste)...))
			if c.faultTest(t, p) {
				t.Errorf("%s fails", a.Design)
			}
			checkAdviceMatchesPlan(t, a, p)
			checkCheaperDesignsFail(t, c, topo, a)
		})
	}
}

func checkAdviceMatchesPlan(t *testing.T, a Advice, p *plan.Plan) {
	task := p.Tasks[0]
	if task.Bound != a.Cost.Bound {
		t.Errorf("the advised bound is %v, but the pasted lines give %v", a.Cost.Bound, task.Bound)
	}
	if len(task.Replicas) != a.Design.Replicas {
		t.Errorf("%d replicas are advised, but the pasted lines give %d", a.Design.Replicas, len(task.Replicas))
	}
	if !slices.Equal(a.Cost.CrossLinks, p.Positions) {
		t.Errorf("the advised cross-links are %v, but the pasted lines give %v", a.Cost.CrossLinks, p.Positions)
	}
	if target := p.Topology.Assume.Target; target > 0 {
		r, err := reliability.Task(t.Context(), p, 0, reliability.Options{Proved: true})
		if err != nil {
			t.Fatal(err)
		}
		if r.Hour != *a.Hour {
			t.Errorf("the advised probability is %+v, but the pasted lines give %+v", *a.Hour, r.Hour)
		}
		if r.Hour.High > target {
			t.Errorf("the probability of failure may be %v, above the target of %v", r.Hour.High, target)
		}
	}
}

func checkCheaperDesignsFail(t *testing.T, c leafCase, topo *topology.Topology, a Advice) {
	// These cannot be run at all.
	rejected := slices.DeleteFunc(slices.Clone(a.Rejected), func(r Rejection) bool {
		lacksCrossLinks := r.Design.Protocol == topology.CrossTalk && c.network == noLinks
		return lacksCrossLinks || strings.Contains(r.Why, "needs signatures")
	})
	n := len(rejected)
	if n > 0 != (len(c.failing) > 0) || n > 0 && rejected[n-1].Design.String() != c.failing[len(c.failing)-1] {
		t.Fatalf("the case ends with %q, and the advice rejects %+v", c.failing, rejected)
	}
	for _, name := range c.failing {
		i := slices.IndexFunc(rejected, func(r Rejection) bool { return r.Design.String() == name })
		if i < 0 {
			t.Fatalf("%s is not among %+v", name, rejected)
		}
		variant := *topo
		variant.Tasks = []topology.Task{rejected[i].Design.applyTo(topo, topo.Tasks[0])}
		if !c.faultTest(t, route(t, &variant)) {
			t.Errorf("%s holds, though %s", name, rejected[i].Why)
		}
	}
}

func TestATargetCanCallForMoreReplicas(t *testing.T) {
	const top = "assume: {node_faults: [crash], target: 1e-9}\n" +
		"failure_rates: {except: {r1: 1e-4, r2: 1e-4, r3: 1e-4}}"
	a := advise(t, vehicle(t, top, ""))[0]
	if a.Design == nil || a.Design.String() != "t-cons on 3" {
		t.Fatalf("the design is %v, want t-cons on 3", a.Design)
	}
	if why := a.Rejected[1].Why; !strings.Contains(why, "2 replicas stop") {
		t.Errorf("the second design is rejected with %q, want that 2 replicas stop", why)
	}
}

// Each task fits two replicas with repeats when alone, but one core has no room for both.
func TestTasksAreAdvisedToFitSideBySide(t *testing.T) {
	topo := vehicle(t, "assume: {node_faults: [corruption], target: 1e-9}", "", "period: 100ms", "wcet: 30ms")
	other := topo.Tasks[0]
	other.Name = "u"
	topo.Tasks = append(topo.Tasks, other)
	all := advise(t, topo)
	for i, a := range all {
		if a.Design == nil {
			t.Fatalf("%+v", a)
		}
		topo.Tasks[i] = a.Design.applyTo(topo, topo.Tasks[i])
	}
	if problems := planner.Problems(route(t, topo)); len(problems) > 0 {
		t.Errorf("the advised designs do not fit together: %q", problems)
	}
	if !strings.Contains(fmt.Sprint(all), "beside the other tasks") {
		t.Errorf("no design was rejected because of the other task: %+v", all)
	}
}

func TestPastedNamesReadBackAsTheyWere(t *testing.T) {
	got := yamlList([]string{"fc-1", "Bay 3", "null", "a,b", "010"})
	want := `[fc-1, "Bay 3", "null", "a,b", "010"]`
	if got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
