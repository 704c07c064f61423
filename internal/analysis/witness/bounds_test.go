package witness_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/witness"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func oneOf[T any](rng *rand.Rand, items ...T) T { return items[rng.IntN(len(items))] }

// tightDesign has delays, deadlines and buffers that are often too small.
func tightDesign(rng *rand.Rand) string {
	f := rng.IntN(2)
	someNodes := func(n int) (names []string) {
		for _, i := range rng.Perm(7)[:n] {
			names = append(names, fmt.Sprint("n", i))
		}
		return names
	}
	join := func(items []string) string { return strings.Join(items, ", ") }
	var nodes, tasks, flows []string
	for i := range 7 {
		nodes = append(nodes, fmt.Sprintf("n%d: {at: %s, rate: %s}",
			i, oneOf(rng, "x", "y", "z"), oneOf(rng, "100Mbps", "100Mbps", "1Gbps", "70Mbps")))
	}
	for i := range 1 + rng.IntN(3) {
		protocol := oneOf(rng, "crosstalk", oneOf(rng, topology.Protocols()...))
		tasks = append(tasks, fmt.Sprintf("{name: t%d, protocol: %s, period: %dms, wcet: 300us, priority: %d, "+
			"copies: %d, sensor_bytes: %d, sensors: [%s], replicas: [%s], actuators: [%s]}",
			i, protocol, oneOf(rng, 80, 120), rng.IntN(8), oneOf(rng, 1, 1, 2), oneOf(rng, 20, 700, 3000),
			join(someNodes(2*f+1)), join(someNodes(protocol.Replicas(f))), join(someNodes(2*f+1))))
	}
	for i := range rng.IntN(6) {
		ends := someNodes(2 + rng.IntN(2))
		flows = append(flows, fmt.Sprintf(
			"{name: f%d, from: %s, to: [%s], bag: %dms, jitter: %dms, deadline: %dus, priority: %d}",
			i, ends[0], join(ends[1:]), oneOf(rng, 1, 4), oneOf(rng, 0, 3), 200+rng.IntN(600), rng.IntN(8)))
	}
	return fmt.Sprintf("tolerate: {nodes: %d, switches: %d}\n"+
		"network: {switches: [x, y, z], links: [[x, y], [y, z]], drop_duplicates: %t, switch_latency: %dus,\n"+
		"  switch_delay: %dus, cross_link_delay: 50us, send_delay: %dus, fragment_gap: %dus, buffer_bytes: %d}\n"+
		"nodes: {%s}\ntasks: [%s]\nflows: [%s]\n",
		f, rng.IntN(2), rng.IntN(3) == 0, oneOf(rng, 0, 16), oneOf(rng, 50, 150, 300), oneOf(rng, 50, 500),
		oneOf(rng, 0, 400), oneOf(rng, 5000, 20_000, 1<<20), join(nodes), join(tasks), join(flows))
}

// latest returns the most by which the bounds let a frame of the round miss its window in that way.
func latest(r netcalc.Round, miss *witness.MissedWindow) time.Duration {
	switch {
	case r.Send == netcalc.Unbounded || r.Transit == netcalc.Unbounded:
		return netcalc.Unbounded
	case miss.Unstamped:
		return r.Send - r.SendAllowed
	case miss.Burst:
		return r.Transit - r.TransitAllowed
	}
	return max(0, r.Send-r.SendAllowed) + r.Transit - r.TransitAllowed
}

// tally counts the cases of each kind that were compared with a bound.
type tally map[string]int

func checkRounds(t *testing.T, s *witness.Search, p *plan.Plan, bounds *netcalc.Result, cases tally) {
	t.Helper()
	for _, r := range bounds.Rounds {
		task := slices.IndexFunc(p.Tasks, func(task plan.Task) bool { return task.Name == r.Task })
		for _, miss := range []*witness.MissedWindow{
			s.MissedAlone(task, r.Index), s.MissedAmongOthers(task, r.Index, max(0, r.SendAllowed-r.Send)),
		} {
			switch {
			case miss == nil:
				continue
			case miss.Burst:
				cases["burst"]++
			case miss.Unstamped:
				cases["unstamped"]++
			default:
				cases["window"]++
			}
			if most := latest(r, miss); miss.By > most {
				t.Errorf("task %s, round %q: %+v is later than the bound of %v", r.Task, r.Name, *miss, most)
			}
		}
	}
}

func checkFlows(t *testing.T, s *witness.Search, p *plan.Plan, bounds *netcalc.Result, cases tally) {
	t.Helper()
	var all []int
	for i := range p.Topology.Flows {
		all = append(all, i)
	}
	for i, late := range s.LateFlows(all) {
		row := bounds.Flows[slices.IndexFunc(bounds.Flows, func(row netcalc.Flow) bool {
			return row.Name == p.Topology.Flows[i].Name && row.To == late.To
		})]
		if late.Delay > row.Bound || late.Delay <= row.Deadline {
			t.Errorf("flow %s: %+v is not between the deadline of %v and the bound of %v",
				row.Name, late, row.Deadline, row.Bound)
		}
		if !late.Alone {
			cases["flow"]++
		}
	}
}

func checkBuffers(t *testing.T, s *witness.Search, bounds *netcalc.Result, cases tally) {
	t.Helper()
	s.FillBuffers()
	for _, h := range bounds.Hops {
		if o := s.Overflow(); o == nil || o.From != h.From || o.To != h.To {
			continue
		}
		cases["overflow"]++
		if !h.MayOverflow() {
			t.Errorf("%s to %s overflows, though its backlog is bounded by %d bytes", h.From, h.To, h.Backlog)
		}
	}
}

func TestNoCaseExceedsTheBoundOfTheAnalysis(t *testing.T) {
	cases := tally{}
	for seed := range uint64(150) {
		text := tightDesign(rand.New(rand.NewPCG(seed, 5)))
		p, fifo := route(t, text), seed%3 == 0
		bounds, err := netcalc.Analyze(p, netcalc.Options{Senders: netcalc.ToleratedFaults, FIFO: fifo})
		if err != nil {
			t.Fatal(err)
		}
		s := witness.NewSearch(p, fifo)
		checkRounds(t, s, p, bounds, cases)
		checkFlows(t, s, p, bounds, cases)
		checkBuffers(t, s, bounds, cases)
		if t.Failed() {
			t.Fatalf("seed %d, fifo %t:\n%s", seed, fifo, text)
		}
	}
	t.Log(cases)
	for _, kind := range []string{"window", "unstamped", "burst", "flow", "overflow"} {
		if cases[kind] == 0 {
			t.Errorf("no case of the kind %q was found, so none was compared", kind)
		}
	}
}
