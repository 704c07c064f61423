package netcalc_test

import (
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

var attackedDesigns = flag.Int("designs", 100, "how many random designs are attacked with faulty senders")

var tolerated = netcalc.Options{Senders: netcalc.ToleratedFaults}

// randomDesign has up to four tasks on a few nodes, so that their roles overlap and their frames meet.
func randomDesign(rng *rand.Rand) string {
	f := oneOf(rng, 0, 0, 1, 1, 1, 1, 2)
	g := oneOf(rng, 0, 0, 1)
	positions := g + 1 + rng.IntN(3)
	nodeCount := 3*f + 3 + rng.IntN(5)
	dropsDuplicates := rng.IntN(3) == 0
	rate := func() string { return oneOf(rng, "100Mbps", "100Mbps", "100Mbps", "1Gbps", "40Mbps") }
	priority := func() int { return oneOf(rng, 0, rng.IntN(8)) }
	someNodes := func(n int) (names []string) {
		for _, i := range rng.Perm(nodeCount)[:n] {
			names = append(names, fmt.Sprint("n", i))
		}
		return names
	}
	var switches, links, nodes, tasks, flows []string
	for i := range positions {
		switches = append(switches, fmt.Sprint("s", i))
		if i > 0 {
			links = append(links, fmt.Sprintf("{between: [s%d, s%d], rate: %s, propagation: %dns}",
				i, rng.IntN(i), rate(), oneOf(rng, 0, 500, 20000)))
		}
	}
	for i := range nodeCount {
		nodes = append(nodes, fmt.Sprintf("n%d: {at: s%d, rate: %s}", i, rng.IntN(positions), rate()))
	}
	for i := range 1 + rng.IntN(4) {
		protocol := oneOf(rng, "crosstalk", oneOf(rng, topology.Protocols()...))
		size := func() int { return oneOf(rng, 20, 700, 1400, 4000) }
		sensorBytes := size()
		if protocol != "crosstalk" && f > 0 { // the replicas relay every value many times
			sensorBytes = 1 + sensorBytes/(8*f*f*f)
		}
		copies := oneOf(rng, 1, 1, 1, 2, 3)
		tasks = append(tasks, fmt.Sprintf("{name: t%d, protocol: %s, period: %dms, wcet: %dus, priority: %d, "+
			"copies: %d, sensor_bytes: %d, output_bytes: %d, state_bytes: %d, "+
			"sensors: [%s], replicas: [%s], actuators: [%s]}",
			i, protocol, oneOf(rng, 20, 20, 30, 40, 50), oneOf(rng, 0, 300, 1000), priority(),
			copies, sensorBytes, size(), oneOf(rng, 0, size()),
			join(someNodes(2*f+1)), join(someNodes(protocol.Replicas(f)+rng.IntN(2))), join(someNodes(2*f+1))))
	}
	for i := range rng.IntN(2) * rng.IntN(8) {
		ends := someNodes(2 + rng.IntN(2))
		flows = append(flows, fmt.Sprintf(
			"{name: f%d, from: %s, to: [%s], bag: %dus, max_frame: %d, jitter: %dus, priority: %d}",
			i, ends[0], join(ends[1:]), oneOf(rng, 400, 1000, 4000), oneOf(rng, 64, 1518, 64+rng.IntN(1455)),
			oneOf(rng, 0, 0, 300, 2500), priority()))
	}
	return fmt.Sprintf("tolerate: {nodes: %d, switches: %d}\n"+
		"network: {drop_duplicates: %t, switch_latency: %dus, clock_skew: %dus, send_delay: %dus, "+
		"fragment_gap: %dus,\n  switches: [%s], links: [%s]}\nnodes: {%s}\ntasks: [%s]\nflows: [%s]\n",
		f, g, dropsDuplicates, oneOf(rng, 0, 16, 140), oneOf(rng, 0, 50, 400), oneOf(rng, 200, 500, 1500),
		oneOf(rng, 0, 0, 150, 600), join(switches), join(links), join(nodes), join(tasks), join(flows))
}

// randomPlan returns nil if the design's periods are too short. In two plans of three, it moves
// each task so that one of its rounds starts near one of an earlier task.
func randomPlan(t *testing.T, rng *rand.Rand) (*plan.Plan, string) {
	t.Helper()
	text := randomDesign(rng)
	topo, err := topology.Parse("test.yaml", []byte(text))
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{DeclaredWindows: rng.IntN(4) > 0})
	if errors.Is(err, planner.ErrPeriodTooShort) {
		return nil, ""
	} else if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	for i, moves := 1, rng.IntN(3) > 0; moves && i < len(p.Tasks); i++ {
		task, other := &p.Tasks[i], &p.Tasks[rng.IntN(i)]
		near := oneOf(rng, other.Rounds...).Send
		start := other.Offset + oneOf(rng, near.From, near.To) + time.Duration(rng.IntN(3)*rng.IntN(700_000))
		task.Offset = (start - oneOf(rng, task.Rounds...).Send.From + 100*task.Period) % task.Period
	}
	return p, text
}

const scenariosPerDesign = 12

func TestNoFaultySenderPushesAFramePastItsBound(t *testing.T) {
	designs, frames := 0, 0
	near, closest := map[string]int{}, map[string]float64{}
	for seed := range *attackedDesigns {
		rng := rand.New(rand.NewPCG(uint64(seed), 2))
		p, text := randomPlan(t, rng)
		if p == nil {
			continue
		}
		designs++
		opts := tolerated
		opts.FIFO = seed%4 == 0
		bounds, reached := analyze(t, p, opts), reaches{}
		for range scenariosPerDesign {
			frames += attack(p, opts, bounds, rng, reached)
		}
		if where := reached.exceeded(); where != "" {
			t.Fatalf("seed %d, %+v: %s\n%s", seed, opts, where, text)
		}
		for kind, r := range reached {
			closest[kind] = max(closest[kind], r.share)
			if r.share > 0.9 {
				near[kind]++
			}
		}
	}
	t.Logf("%d designs, %d frames", designs, frames)
	for _, kind := range boundKinds {
		t.Logf("%s: reached %.1f%% of a bound, and over 90%% in %d designs", kind, 100*closest[kind], near[kind])
		if closest[kind] < 0.8 {
			t.Errorf("the scenarios stay too far from the bounds on %s to test them", kind)
		}
	}
}

// misled returns a copy of a plan, with the parts that the analysis is to be misled about.
func misled(p *plan.Plan) *plan.Plan {
	told := *p
	told.Topology = new(*p.Topology)
	told.Topology.Tasks = slices.Clone(p.Topology.Tasks)
	told.Tasks = slices.Clone(p.Tasks)
	return &told
}

func TestTheScenariosCatchAnAnalysisThatIsMisled(t *testing.T) {
	noFaults := func(p *plan.Plan) { p.Topology.Tolerate.Nodes = 0 }
	for _, c := range []struct {
		told, kind string
		mislead    func(*plan.Plan)
	}{
		{"no sender is faulty", transitBound, noFaults},
		{"no sender is faulty", faultyTransitBound, noFaults},
		{"no sender is faulty", flowBound, noFaults},
		{"no sender is faulty", backlogBound, noFaults},
		{"the offsets are others", transitBound, func(p *plan.Plan) {
			for i := range p.Tasks {
				p.Tasks[i].Offset += time.Duration(i) * 2 * time.Millisecond
			}
		}},
		{"fragments are further apart", transitBound, func(p *plan.Plan) { p.Topology.Network.FragmentGap *= 2 }},
		{"no task has a priority", flowBound, func(p *plan.Plan) {
			for i := range p.Topology.Tasks {
				p.Topology.Tasks[i].Priority = topology.Low
			}
		}},
	} {
		caught := false
		for seed := uint64(0); seed < 100 && !caught; seed++ {
			rng := rand.New(rand.NewPCG(seed, 2))
			p, _ := randomPlan(t, rng)
			if p == nil {
				continue
			}
			told := misled(p)
			c.mislead(told)
			bounds := analyze(t, told, tolerated)
			reached := reaches{}
			for range scenariosPerDesign {
				attack(p, tolerated, bounds, rng, reached)
			}
			caught = reached[c.kind].share > 1
		}
		if !caught {
			t.Errorf("an analysis that is told that %s keeps its bounds on %s", c.told, c.kind)
		}
	}
}

// twoTasks has two sensors whose messages meet only on the way to the computer.
func twoTasks(network, first, second, flows string) string {
	return fmt.Sprintf(`
tolerate: {nodes: 0, switches: 0}
network: {switches: [s], send_delay: 130us, %s}
nodes: {p1: s, p2: s, computer: s, valve: s, cam1: s, cam2: s}
tasks:
  - &t {name: one, protocol: norep, period: 20ms, wcet: 5ms,
        sensors: [p1], replicas: [computer], actuators: [valve], %s}
  - {<<: *t, name: two, sensors: [p2], %s}
flows: [%s]`, network, first, second, flows)
}

// sweepOffsets moves the second task past the first, and attacks the bounds of an analysis that
// is given the plan as mislead edits it.
func sweepOffsets(t *testing.T, design string, mislead func(*plan.Plan)) reaches {
	t.Helper()
	p := route(t, design)
	rng, reached := rand.New(rand.NewPCG(1, 3)), reaches{}
	p.Tasks[0].Offset = 0
	for apart := time.Duration(0); apart < 3*time.Millisecond; apart += 70 * time.Microsecond {
		p.Tasks[1].Offset = p.Tasks[1].Period - p.Tasks[0].Period + apart
		told := misled(p)
		mislead(told)
		bounds := analyze(t, told, tolerated)
		for range 24 {
			attack(p, tolerated, bounds, rng, reached)
		}
	}
	return reached
}

func TestRoundsThatNearlyMeetKeepTheirBounds(t *testing.T) {
	const (
		short, long = "sensor_bytes: 1400", "sensor_bytes: 8000"
		video       = "{name: v1, from: cam1, to: [computer], bag: 300us}, " +
			"{name: v2, from: cam2, to: [computer], bag: 300us}"
	)
	for name, c := range map[string]struct {
		design  string
		mislead func(*plan.Plan) // the control
	}{
		"only through skewed clocks": {
			twoTasks("clock_skew: 400us", short, short, ""),
			func(p *plan.Plan) { p.Topology.Network.ClockSkew = 0 },
		},
		"only because one comes from afar": {
			strings.NewReplacer(
				"switches: [s]", "switches: [s, far], links: [{between: [far, s], propagation: 700us}]",
				"p1: s", "p1: far",
			).Replace(twoTasks("clock_skew: 0", short, short, "")),
			func(p *plan.Plan) { p.Tasks[0].Offset += 10 * time.Millisecond },
		},
		"only in some cycles": {
			twoTasks("clock_skew: 0", long, short+", period: 30ms", ""),
			func(p *plan.Plan) { p.Tasks[1].Period = 40 * time.Millisecond },
		},
		"only through the flows that one has left queued": {
			twoTasks("clock_skew: 0", long, "sensor_bytes: 20", video),
			func(p *plan.Plan) { p.Tasks[0].Offset += 10 * time.Millisecond },
		},
		"with paced frames that a late host bunches": {
			strings.Replace(twoTasks("clock_skew: 0, fragment_gap: 250us", long, long, ""), "130us", "800us", 1),
			func(p *plan.Plan) { p.Tasks[0].Offset += 10 * time.Millisecond },
		},
	} {
		t.Run(name, func(t *testing.T) {
			reached := sweepOffsets(t, c.design, func(*plan.Plan) {})
			if where := reached.exceeded(); where != "" {
				t.Error(where)
			}
			if sweepOffsets(t, c.design, c.mislead)[transitBound].share <= 1 {
				t.Error("an analysis that is misled keeps its bounds too")
			}
		})
	}
}

func attackOften(t *testing.T, design string) reaches {
	t.Helper()
	p := route(t, design)
	rng := rand.New(rand.NewPCG(1, 6))
	reached := reaches{}
	bounds := analyze(t, p, tolerated)
	for range 100 {
		attack(p, tolerated, bounds, rng, reached)
	}
	return reached
}

// Each copy of a message takes the place of the one before it in a switch's memory.
func TestDuplicatesOfAMessageWithCopiesCount(t *testing.T) {
	reached := attackOften(t, `
tolerate: {nodes: 0, switches: 2}
network: {drop_duplicates: true, switches: [x, y, z], links: [[x, y], [y, z]]}
nodes: {s: z, r: {at: x, rate: 50Mbps}, a: y}
tasks: [{name: t, period: 200ms, wcet: 1ms, copies: 8, sensor_bytes: 1163,
         sensors: [s], replicas: [r], actuators: [a]}]`)
	if where := reached.exceeded(); where != "" {
		t.Error(where)
	}
}

func TestAFaultyReplicaAlsoBabblesInATaskThatTrustsIt(t *testing.T) {
	reached := attackOften(t, `
tolerate: {nodes: 1, switches: 0}
network: {switches: [s], fragment_gap: 200us}
nodes: {g1: s, g2: s, g3: s, c1: {at: s, rate: 1Gbps}, c2: s, c3: s, m1: s, m2: s, m3: s}
tasks:
  - &t {name: steer, period: 40ms, wcet: 5ms, sensors: [g1, g2, g3], replicas: [c1, c2, c3], actuators: [m1, m2, m3]}
  - {<<: *t, name: log, protocol: norep, wcet: 15ms, output_bytes: 20000, replicas: [c1]}`)
	if where := reached.exceeded(); where != "" {
		t.Error(where)
	}
}
