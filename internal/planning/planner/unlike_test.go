package planner_test

import (
	"flag"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

var unlikeSeeds = flag.Uint64("unlike-seeds", 500, "how many random networks with unlike planes to place")

func figuresOfAllPlanes(p *plan.Plan) figures {
	f := figures{worst: int64(p.WorstLatency), positions: len(p.Positions)}
	for _, c := range p.Channels {
		if c.Kind == plan.Agreement {
			f.sum += int64(c.Latency)
		}
	}
	return f
}

func TestPlacementOnUnlikePlanesMatchesBruteForce(t *testing.T) {
	costly := 0
	for seed := range *unlikeSeeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			text := scenario.RandomUnlikeDesign(seed)
			topo := parse(t, text)
			p := route(t, topo, planner.Options{})
			got, tracer := figuresOfAllPlanes(p), newCopyTracer(topo)
			if want := tracer.best(); got != want {
				t.Fatalf("the placement achieves %+v, and the best %+v\n%s", got, want, text)
			}
			if !p.Optimal {
				t.Errorf("the best placement is not called optimal: its lower bound is %s", p.LowerBound)
			}
			tracer.ignorePort = true
			portsCost := tracer.best().worst < got.worst
			warned := slices.ContainsFunc(planner.Warnings(p), func(w string) bool {
				return strings.Contains(w, "a lack of ports costs latency")
			})
			if warned != portsCost {
				t.Errorf("more ports would lower the latency: %v; the planner says so: %v", portsCost, warned)
			} else if warned {
				costly++
			}
		})
	}
	t.Logf("a lack of ports cost latency in %d of %d networks", costly, *unlikeSeeds)
}

// withTheSameLinks gives all planes the same switches and links, and each replica one position. If
// wholly is set, it does so for every node. Only the parts' delays then tell the positions apart.
func withTheSameLinks(topo *topology.Topology, wholly bool) *topology.Topology {
	net, linked := &topo.Network, map[pair]bool{}
	for name, facts := range net.Hardware {
		net.Hardware[name] = topology.Switch{Latency: facts.Latency}
	}
	links := net.Links
	net.Links = nil
	for _, link := range links {
		if link.Planes, link.Ports = 0, [2]int{}; !linked[link.Between] {
			net.Links, linked[link.Between] = append(net.Links, link), true
		}
	}
	for i := range topo.Nodes {
		node := &topo.Nodes[i]
		clear(node.Ports[:])
		isReplica := func(task topology.Task) bool { return slices.Contains(task.Replicas, node.Name) }
		if wholly || slices.ContainsFunc(topo.Tasks, isReplica) {
			node.Planes = 0
			clear(node.Positions[:])
		}
	}
	return topo
}

// Here the search may let one plane stand for all, and one channel for a sensor's others.
func TestPlacementOnNearlyAlikePlanesMatchesBruteForce(t *testing.T) {
	for seed := range *unlikeSeeds / 5 {
		topo := withTheSameLinks(parse(t, scenario.RandomUnlikeDesign(seed)), seed%2 == 0)
		p := route(t, topo, planner.Options{})
		if got, want := figuresOfAllPlanes(p), newCopyTracer(topo).best(); got != want || !p.Optimal {
			t.Errorf("seed %d: the placement achieves %+v (optimal: %v), and the best %+v", seed, got, p.Optimal, want)
		}
	}
}

func channelsOf(p *plan.Plan, source string, kind plan.Kind) (described []string) {
	for _, c := range p.Channels {
		if c.Source == source && c.Kind == kind {
			described = append(described, fmt.Sprint(c.Plane, c.Via, c.Destinations, c.Latency))
		}
	}
	return described
}

// Plane A is slow from a to b, and plane B from b to the replica. The slowest copy takes both.
func TestTheSlowestCopyMayChangePlanesBetweenItsLegs(t *testing.T) {
	p := route(t, line(t, "[[a, b], [b, c]]", `
    - {between: [a, b], planes: [A], delay: 5ms}
    - {between: [a, b], planes: [B]}
    - {between: [b, c], planes: [A]}
    - {between: [b, c], planes: [B], delay: 3ms}
  cross_links: {never: [c]}`, "valve: c", "valve: {at: c, planes: [B]}"), planner.Options{})
	if got, want := channelsOf(p, "imu", plan.Agreement), []string{
		"A[a b] [fc] 9.5ms", "B[a b] [fc] 7.5ms",
	}; !slices.Equal(got, want) {
		t.Errorf("the sensor's channels are %q, want %q", got, want)
	}
	if got, want := channelsOf(p, "fc", plan.Output), []string{"B[] [valve] 1ms"}; !slices.Equal(got, want) {
		t.Errorf("the output's channels are %q, want %q", got, want)
	}
}

// Each sensor is as quick through a and then b, as through b and then a.
func TestSingleHomedSensorsAvoidSharingTheirFirstStop(t *testing.T) {
	p := route(t, line(t, "[a, b, c]", "[a, b, c, x, y]\n  cross_links: {never: [c, x, y]}",
		"[b, c]]", "[b, c], [a, c], [x, a], [x, b], [y, a], [y, b]]",
		"imu: a", "imu: {at: x, planes: [A]}, gyro: {at: y, planes: [A]}", "[imu]", "[imu, gyro]"), planner.Options{})
	got := slices.Concat(channelsOf(p, "imu", plan.Agreement), channelsOf(p, "gyro", plan.Agreement))
	if want := []string{"A[a b] [fc] 4.5ms", "A[b a] [fc] 4.5ms"}; !slices.Equal(got, want) {
		t.Errorf("the sensors' channels are %q, want %q", got, want)
	}
}

func TestFlowsKeepToTheirPlanesAndFollowTheirPathsOnEach(t *testing.T) {
	tasks, flows := flow("{name: both, from: imu, to: [fc, valve], bag: 4ms, paths: {valve: [a, b, c]}}",
		"{name: one, from: valve, to: [imu], bag: 4ms}", "{name: chosen, from: fc, to: [imu], bag: 4ms, planes: [B]}")
	p := route(t, line(t, tasks, flows, "[b, c]]", "[b, c], [a, c]]", "valve: c", "valve: {at: c, planes: [A]}"),
		planner.Options{})
	for source, want := range map[string][]string{
		"imu":   {"A[] [fc valve] 3ms", "B[] [fc] 2ms"},
		"valve": {"A[] [imu] 2ms"},
		"fc":    {"B[] [imu] 2ms"},
	} {
		if got := channelsOf(p, source, plan.Flow); !slices.Equal(got, want) {
			t.Errorf("the flow from %s has the channels %q, want %q", source, got, want)
		}
	}
}

func TestServicesVerifyOnUnlikePlanes(t *testing.T) {
	portCount := regexp.MustCompile(`, ports: \d+`) // which leaves no room for a guard
	for seed := range uint64(20) {
		text := portCount.ReplaceAllString(scenario.RandomUnlikeDesign(seed), "")
		topo := parse(t, text+"managers: {nodes: [n0, n1, n2], requesters: [n3, n4], period: 400ms}\n"+
			"jobs: [{name: j, inputs: [n0], outputs: [n1], executors: [n2, n3], verifiers: [[n4, n5, n6]],\n"+
			"  period: 400ms, rate: 100kbps}]\n")
		for _, name := range topo.Tasks[0].Actuators {
			if name < "n7" {
				topo.Managers.Guarded = append(topo.Managers.Guarded, name)
			}
		}
		route(t, topo, planner.Options{DeclaredWindows: true})
	}
}

func TestSweepAndCompareAgreeWithTheTablesOnUnlikePlanes(t *testing.T) {
	for seed := range uint64(8) {
		topo := parse(t, scenario.RandomUnlikeDesign(seed))
		topo.Tasks = topo.Tasks[:1]
		tradeoff, err := planner.Sweep(t.Context(), topo, 0, planner.Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, b := range tradeoff.Budgets {
			limited, _ := topo.WithPositions(b.Max)
			if want := newCopyTracer(limited).best().worst; int64(b.WorstLatency) != want || !b.Optimal {
				t.Errorf("seed %d: budget %d gives %s (optimal: %v), want %d ns",
					seed, b.Max, b.WorstLatency, b.Optimal, want)
			}
		}
		topo.Network.DropDuplicates, topo.Flows, topo.Tasks[0].NoRejoin = false, nil, true
		rows, err := planner.Compare(t.Context(), topo, planner.Options{})
		if err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		for _, row := range rows {
			if row.Plan != nil && (row.Protocol == topology.CrossTalk || row.Protocol == topology.NoBFT) {
				if want := inputBytes(row.Plan); row.Bytes != want {
					t.Errorf("seed %d: a %s replica is said to receive %d bytes, want %d",
						seed, row.Protocol, row.Bytes, want)
				}
			}
		}
	}
}

// inputBytes counts the sensors' bytes that the tables bring to the first task's first replica.
func inputBytes(p *plan.Plan) (total int64) {
	task := &p.Tasks[0]
	for _, c := range p.Channels {
		if c.Kind == task.Rounds[0].Kind {
			total += int64(deliveries(p, c)[task.Replicas[0]] * protospec.CableBytes(task.Rounds[0]))
		}
	}
	return total
}

func TestSearchCutShortOnUnlikePlanesStatesATrueGap(t *testing.T) {
	gaps := 0
	for seed := range uint64(40) {
		topo := parse(t, scenario.RandomUnlikeDesign(seed))
		p, best := route(t, topo, planner.Options{StepLimit: 1}), newCopyTracer(topo).best().worst
		if int64(p.LowerBound) > best || p.Optimal && int64(p.WorstLatency) != best {
			t.Errorf("seed %d: the best is %d ns, but the plan has %s and claims a bound of %s",
				seed, best, p.WorstLatency, p.LowerBound)
		}
		if !p.Optimal {
			gaps++
		}
	}
	if gaps == 0 {
		t.Error("no search was cut short")
	}
}
