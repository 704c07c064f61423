package diagram

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/diagram/canvas"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func builtinTopology(name string) *topology.Topology {
	data, _ := topologies.Source(name)
	return must(topology.Parse(name, data))
}

func planOf(t *testing.T, topo *topology.Topology) *plan.Plan {
	return must(planner.Route(t.Context(), topo, planner.Options{}))
}

func checkLabelsDoNotOverlap(t *testing.T, s *canvas.Scene) {
	t.Helper()
	for i, a := range s.Texts {
		for _, b := range s.Texts[:i] {
			if a.Box.Overlaps(b.Box) {
				t.Fatalf("%s: %q overlaps %q", s.Title, a.Text, b.Text)
			}
		}
	}
	if size := s.Frame().Size(); !(size.X < 1e5 && size.Y < 1e5) { // NaN fails too
		t.Fatalf("%s measures %v", s.Title, size)
	}
}

// checkLinesAvoidNames fails if a cable runs under the name of a switch or a node.
func checkLinesAvoidNames(t *testing.T, s *canvas.Scene) {
	t.Helper()
	for _, line := range s.Shapes {
		for i := 1; i < len(line.Points) && line.Fill == 0; i++ {
			for _, text := range s.Texts {
				if _, _, hit := text.Box.Clip(line.Points[i-1], line.Points[i]); hit && text.Size >= plainFont.Size {
					t.Fatalf("%s: a line runs through %q", s.Title, text.Text)
				}
			}
		}
	}
}

func occurrences(s *canvas.Scene, text string) (n int) {
	for _, t := range s.Texts {
		if t.Text == text {
			n++
		}
	}
	return n
}

func TestEveryRouteOfTheBuiltinTopologiesIsLegibleAndComplete(t *testing.T) {
	for _, name := range topologies.Names() {
		p := planOf(t, builtinTopology(name))
		for i, c := range p.Channels {
			if c.Kind != plan.Agreement || testing.Short() && i > 1 {
				continue
			}
			v := must(PlanView(p, RouteFilter{Sensor: c.Source, Task: c.Task, Plane: c.Plane}))
			s := Network(v)
			checkLabelsDoNotOverlap(t, s)
			checkLinesAvoidNames(t, s)
			hops, delivered := v.hops()
			numbers := slices.DeleteFunc(slices.Clone(s.Texts), func(t canvas.Text) bool { return t.Colour != blue })
			if v.Route.VL != c.VL {
				t.Errorf("%s: drew vl %d, want %d", name, v.Route.VL, c.VL)
			}
			if len(numbers) != len(hops) {
				t.Errorf("%s, vl %d: %d hop numbers on %d hops", name, c.VL, len(numbers), len(hops))
			}
			if len(delivered) != 2*len(c.Destinations) {
				t.Errorf("%s, vl %d: delivered to %v, want %v on both planes", name, c.VL, delivered, c.Destinations)
			}
		}
	}
}

func TestCrossLinksOfThreePlanesPassUnderNoName(t *testing.T) {
	topo := builtinTopology("station")
	topo.Tolerate.Switches, topo.Network.Planes = 2, 3
	s := Network(must(PlanView(planOf(t, topo), RouteFilter{Plane: "B"})))
	checkLabelsDoNotOverlap(t, s)
	checkLinesAvoidNames(t, s)
	if occurrences(s, "lab@C") != 1 || occurrences(s, "cross-link; only the route's are drawn") != 1 {
		t.Error("plane C, or the note on the cross-links, is missing")
	}
}

func TestHopsFollowTheTables(t *testing.T) {
	v := must(PlanView(planOf(t, builtinTopology("capsule")), RouteFilter{Sensor: "imu1"}))
	hops, _ := v.hops()
	var got []string
	for _, h := range hops {
		got = append(got, fmt.Sprint(h.label(), " ", h.from, ">", h.to))
	}
	slices.Sort(got)
	// The route crosses planes at fwd and at mid, and then goes from mid to fwd and aft on both planes.
	want := []string{
		"1 fwd@A>fwd@B", "1 fwd@A>mid@A", "2 fwd@B>mid@B", "2 mid@A>aft@A", "2 mid@A>fwd@A", "2 mid@A>mid@B",
		"3 mid@B>aft@B", "3 mid@B>fwd@B",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q\nwant %q", got, want)
	}
}

func randomNetwork(seed uint64, n int) *topology.Topology {
	random := rand.New(rand.NewPCG(seed, 1))
	topo := &topology.Topology{Name: fmt.Sprint("seed ", seed), Network: topology.Network{Planes: 2}}
	net := &topo.Network
	for i := range n {
		net.Switches = append(net.Switches, fmt.Sprint("s", i, strings.Repeat("W", random.IntN(12))))
		for j := range random.IntN(3) * random.IntN(4) {
			topo.Nodes = append(topo.Nodes, topology.Node{Name: fmt.Sprint("n", i, "-", j), Position: net.Switches[i]})
		}
		for range min(i, random.IntN(3)) { // sometimes 0, so that the network may be disconnected
			net.Links = append(net.Links, topology.Link{
				Between: [2]string{net.Switches[random.IntN(i)], net.Switches[i]},
				Delay:   time.Duration(random.IntN(2)),
			})
		}
	}
	return topo
}

func TestAnyNetworkShowsEveryNameOnceWithoutOverlap(t *testing.T) {
	sizes := []int{0, 1, 2, 3, 5, 8, 13, 21, 34, 55, 220}
	if testing.Short() {
		sizes = sizes[:7]
	}
	for seed, n := range sizes {
		topo := randomNetwork(uint64(seed), n)
		s := Network(View{Topology: topo})
		checkLabelsDoNotOverlap(t, s)
		if n < 100 { // in a larger network, a link may have too many cards in its way
			checkLinesAvoidNames(t, s)
		}
		names := slices.Clone(topo.Network.Switches)
		for _, node := range topo.Nodes {
			names = append(names, node.Name)
		}
		for _, name := range names {
			if got := occurrences(s, name); got != 1 {
				t.Errorf("%s has %q %d times", topo.Name, name, got)
			}
		}
		if !reflect.DeepEqual(s, Network(View{Topology: topo})) {
			t.Errorf("%s came out differently the second time", topo.Name)
		}
	}
}

func TestChartLabelsDoNotOverlap(t *testing.T) {
	for _, name := range topologies.Names() {
		for _, protocol := range topology.Protocols() {
			p := planOf(t, must(builtinTopology(name).WithProtocol(protocol)))
			checkLabelsDoNotOverlap(t, CoreSchedule(p.Tasks))
			for _, task := range p.Tasks {
				for _, task.Deadline = range []time.Duration{1, task.Bound - 1, task.Bound, time.Hour} {
					checkLabelsDoNotOverlap(t, Timeline(&task))
				}
			}
		}
		tradeoff := must(planner.Sweep(t.Context(), builtinTopology(name), 16, planner.Options{}))
		for _, curve := range SweepCharts(tradeoff) {
			checkLabelsDoNotOverlap(t, curve)
		}
	}
	for _, latency := range []time.Duration{0, time.Microsecond, 9 * time.Millisecond, time.Hour} {
		for _, bound := range []time.Duration{0, latency, 2 * latency} {
			checkLabelsDoNotOverlap(t, LatencyHistogram(&checker.Task{
				Bound:     bound,
				Deadline:  25 * time.Millisecond,
				Latency:   checker.Latency{Max: latency},
				Histogram: []checker.Bin{{From: latency, To: latency + time.Microsecond, Count: 1 + int64(latency)}},
			}))
			checkLabelsDoNotOverlap(t,
				BoundsChart("", []Bar{{Name: "a", Bound: bound}, {Name: "b", Max: latency}}, latency))
		}
	}
}

func TestDOTEscapesNames(t *testing.T) {
	topo := &topology.Topology{Network: topology.Network{Switches: []string{"s"}}}
	labels := map[string]string{"<script>": `"<script>"`, "=1+1": `"=1+1"`, `a"\N\`: `"a\"\\N\\"`, "&lt;": `"&amp;lt;"`}
	for name := range labels {
		topo.Nodes = append(topo.Nodes, topology.Node{Name: name, Position: "s"})
	}
	var file strings.Builder
	if err := DOT(&file, View{Topology: topo}); err != nil {
		t.Fatal(err)
	}
	for _, label := range labels {
		if !strings.Contains(file.String(), "[label="+label+",") {
			t.Errorf("no label is %s in\n%s", label, &file)
		}
	}
}

func TestHopsEndOnTablesWithLoops(t *testing.T) {
	p := planOf(t, builtinTopology("capsule"))
	v := must(PlanView(p, RouteFilter{Sensor: "imu1"}))
	cables := 0
	for i := range p.Switches { // every switch floods the route's id to all its ports
		s := &p.Switches[i]
		var ports []int
		for _, port := range s.Ports {
			ports = append(ports, port.Port)
			if strings.Contains(port.Peer, "@") {
				cables++
			}
		}
		s.Rules = nil
		for _, in := range ports {
			s.Rules = append(s.Rules, plan.Rule{In: in, VL: v.Route.VL, Out: ports})
		}
	}
	hops, _ := v.hops()
	if len(hops) != cables {
		t.Errorf("%d hops, want one on each of the %d directions of cables between switches", len(hops), cables)
	}
	for _, h := range hops {
		if len(h.steps) != 1 {
			t.Errorf("the hop from %s to %s has the numbers %v, want one", h.from, h.to, h.steps)
		}
	}
}

func TestDOTGivesEveryNodeAShape(t *testing.T) {
	for r, name := range roleNames {
		if dotShapes[r] == "" {
			t.Errorf("the role %q has no shape", name)
		}
	}
	topo := &topology.Topology{
		Network: topology.Network{Switches: []string{"s"}},
		Nodes:   []topology.Node{{Name: "checker", Position: "s"}, {Name: "idle", Position: "s"}},
		Jobs:    []topology.Job{{Verifiers: [][]string{{"checker"}}}},
	}
	var file strings.Builder
	if err := DOT(&file, View{Topology: topo}); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{`[label="checker", shape=hexagon]`, `[label="idle", shape=octagon]`} {
		if !strings.Contains(file.String(), want) {
			t.Errorf("no %s in\n%s", want, &file)
		}
	}
}
