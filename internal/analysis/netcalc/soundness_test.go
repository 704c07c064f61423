package netcalc_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func oneOf[T any](rng *rand.Rand, items ...T) T { return items[rng.IntN(len(items))] }

// randomNetwork is a ring, on which most flows have fixed paths one way round, or
// a tree with a chord. One in four has a task, on two or three planes.
func randomNetwork(rng *rand.Rand) string {
	n := 3 + rng.IntN(4)
	isRing := rng.IntN(2) == 0
	hasTask := rng.IntN(4) == 0
	rate := func() string { return oneOf(rng, "100Mbps", "100Mbps", "100Mbps", "100Mbps", "1Gbps", "40Mbps") }
	var switches, links, nodes, traffic []string
	link := func(a, b int) {
		links = append(links,
			fmt.Sprintf("{between: [s%d, s%d], rate: %s, propagation: %dns}", a, b, rate(), oneOf(rng, 0, 500, 20000)))
	}
	for i := range n {
		switches = append(switches, fmt.Sprint("s", i))
		if isRing {
			link(i, (i+1)%n)
		} else if i > 0 {
			link(i, 1-1/i+rng.IntN(max(1, i-1))) // only s1 hangs on s0
		}
	}
	if !isRing && rng.IntN(2) == 0 {
		link(0, n-1)
	}
	for i := range 2 * n {
		nodes = append(nodes, fmt.Sprintf("n%d: {at: s%d, rate: %s}", i, i%n, rate()))
	}
	for i := range 2 + rng.IntN(14) {
		ends := rng.Perm(2 * n)
		var to, paths []string
		for _, end := range ends[1 : 2+rng.IntN(3)] {
			to = append(to, fmt.Sprint("n", end))
			if from := ends[0] % n; isRing && rng.IntN(5) > 0 {
				paths = append(paths,
					fmt.Sprintf("n%d: [%s]", end, join(slices.Concat(switches, switches)[from:from+(end-from+n)%n+1])))
			}
		}
		traffic = append(traffic, fmt.Sprintf(
			"{name: f%d, from: n%d, to: [%s], paths: {%s}, bag: %dus, max_frame: %d, jitter: %dus, priority: %s}",
			i, ends[0], join(to), join(paths), oneOf(rng, 700, 1000, 2000, 4000),
			oneOf(rng, 64, 1518, 64+rng.IntN(1455)),
			oneOf(rng, 0, 0, 300, 2500), oneOf(rng, "low", "low", "high")))
	}
	g, task := 0, ""
	if hasTask {
		g = oneOf(rng, 1, 1, 1, 2)
		task = fmt.Sprintf("{name: t, protocol: %s, period: 80ms, wcet: 1ms, sensors: [n0, n1, n2], "+
			"replicas: [n3, n4, n5], spares: [n0], actuators: [n1, n2, n3], sensor_bytes: %d}",
			oneOf(rng, "crosstalk", "crosstalk", "crosstalk", "om", "igor"), oneOf(rng, 20, 700, 2000))
	}
	return fmt.Sprintf("tolerate: {switches: %d}\n"+
		"network: {drop_duplicates: %t, switch_latency: %dus, switches: [%s], links: [%s]}\n"+
		"nodes: {%s}\nflows: [%s]\ntasks: [%s]\n",
		g, n%2 == 0, oneOf(rng, 0, 16, 140), join(switches), join(links), join(nodes), join(traffic), task)
}

// closeness is the largest share of a bound that a simulation reached.
type closeness struct{ endToEnd, hop, backlog float64 }

func (c closeness) most() float64 { return max(c.endToEnd, c.hop, c.backlog) }

// measure leaves the nodes' own ports out of hop and backlog unless they break a
// bound, as it is easy to reach those. A babbler's own port has no bound.
func measure(r *netcalc.Result, q *queues) (c closeness) {
	for _, h := range r.Hops {
		o := q.ports[[2]string{h.From, h.To}]
		delay := float64(o.longest) / float64(h.Bound)
		backlog := float64(o.mostHeld) / float64(h.Backlog)
		if strings.Contains(h.From, "@") || !q.babble() && max(delay, backlog) > 1 {
			c.hop = max(c.hop, delay)
			c.backlog = max(c.backlog, backlog)
		}
	}
	if q.babble() {
		return c
	}
	for _, f := range r.Flows {
		c.endToEnd = max(c.endToEnd, float64(q.worst[[3]string{f.Name, "flow", f.From}][f.To])/float64(f.Bound))
	}
	for _, ch := range r.Channels {
		c.endToEnd = max(c.endToEnd,
			float64(q.worst[[3]string{ch.Task, string(ch.Kind), ch.From}][ch.To])/float64(ch.Bound))
	}
	return c
}

func TestNoSimulatedFrameExceedsABound(t *testing.T) {
	networks, frames, rows, bounded := 1000, 0, 0, 0
	if testing.Short() {
		networks = 60
	}
	near := map[string]int{}
	for seed := range networks {
		rng := rand.New(rand.NewPCG(uint64(seed), 1))
		text := randomNetwork(rng)
		p := route(t, text)
		opts := netcalc.Options{FIFO: seed%3 == 0}
		if seed%10 == 9 {
			opts.Senders = netcalc.AllBabble
		}
		tight := analyze(t, p, opts)
		opts.Method = netcalc.TFA
		plain := analyze(t, p, opts)
		for i, f := range tight.Flows {
			if rows++; f.Bound > plain.Flows[i].Bound {
				t.Fatalf("seed %d: shaping is worse than TFA for %+v\n%s", seed, f, text)
			} else if f.Bound != none {
				bounded++
			}
		}
		var best closeness
		for _, aligned := range []bool{true, false} {
			q := simulate(p, opts, aligned, rng)
			c := measure(tight, q)
			frames += q.frames
			if max(c.most(), measure(plain, q).most()) > 1 {
				t.Fatalf("seed %d, %+v, aligned %t: reached %+v of the bounds, and %+v of TFA's\n%s",
					seed, opts, aligned, c, measure(plain, q), text)
			}
			best = closeness{max(best.endToEnd, c.endToEnd), max(best.hop, c.hop), max(best.backlog, c.backlog)}
		}
		for what, share := range map[string]float64{
			"end to end": best.endToEnd, "hop": best.hop, "backlog": best.backlog,
		} {
			if share > 0.95 {
				near[what]++
			}
		}
	}
	t.Logf("%d networks, %d frames, %d of %d paths bounded; "+
		"networks in which a bound 5%% lower would have been caught: %v",
		networks, frames, bounded, rows, near)
	if min(near["end to end"], near["hop"], near["backlog"]) < networks/20 || bounded < rows*8/10 {
		t.Error("the simulation stays too far from the bounds to test them")
	}
}

func TestTheSimulationCatchesAnAnalysisThatForgetsSomething(t *testing.T) {
	eachFlow := func(edit func(*topology.Flow)) func(*plan.Plan) {
		return func(p *plan.Plan) {
			for i := range p.Topology.Flows {
				edit(&p.Topology.Flows[i])
			}
		}
	}
	for what, forget := range map[string]func(*plan.Plan){
		"jitter":           eachFlow(func(f *topology.Flow) { f.Jitter = 0 }),
		"priorities":       eachFlow(func(f *topology.Flow) { f.Priority = topology.Low }),
		"preamble and gap": eachFlow(func(f *topology.Flow) { f.MaxFrame -= 20 }),
		"switch latency":   func(p *plan.Plan) { p.Topology.Network.SwitchLatency = 0 },
		"the copies from other planes": func(p *plan.Plan) {
			for _, s := range p.Switches {
				for i, r := range s.Rules {
					s.Rules[i].Out = slices.DeleteFunc(r.Out, func(port int) bool {
						return strings.HasPrefix(s.Ports[port-1].Peer, s.Name[:len(s.Name)-1])
					})
				}
			}
		},
	} {
		caught := false
		for seed := uint64(0); seed < 50 && !caught; seed++ {
			rng := rand.New(rand.NewPCG(seed, 1))
			p := route(t, randomNetwork(rng))
			q := simulate(p, shaped, true, rng)
			forget(p)
			caught = measure(analyze(t, p, shaped), q).most() > 1
		}
		if !caught {
			t.Errorf("an analysis that forgets %s passes", what)
		}
	}
}
