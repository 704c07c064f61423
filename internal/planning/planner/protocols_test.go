package planner_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

// hub has f=1 and all its nodes at a. Only far and farther can be joined, so
// that crosstalk is the cheapest protocol but not the quickest.
func hub(tb testing.TB, edits ...string) *topology.Topology {
	return parse(tb, strings.NewReplacer(edits...).Replace(`name: hub
schedule: {cores: 3}
network:
  switches: [a, far, farther]
  links: [{between: [a, far], delay: 5ms}, [far, farther]]
  cross_links: {never: [a]}
nodes: {n1: a, n2: a, n3: a, n4: a}
tasks:
  - &loop {name: loop, protocol: auto, period: 50ms, wcet: 4ms,
           sensors: [n1, n2, n3], replicas: [n1, n2, n3], spares: [n4], actuators: [n1, n2, n3]}
`))
}

// secondTask returns the old and new text of an edit that adds a task to hub.
func secondTask(keys string) (string, string) {
	return "actuators: [n1, n2, n3]}\n", "actuators: [n1, n2, n3]}\n  - {<<: *loop, name: other, " + keys + "}\n"
}

func TestEveryProtocolVerifiesOnRandomNetworks(t *testing.T) {
	seeds := uint64(30)
	if testing.Short() {
		seeds = 5
	}
	for seed := range seeds {
		rng := rand.New(rand.NewPCG(seed, 4))
		topo := randomTopology(t, rng, 5, 2)
		topo.Schedule.Cores, topo.Schedule.Slot = 1+rng.IntN(4), time.Duration(rng.IntN(3))*time.Millisecond
		topo.Network.FragmentGap = time.Duration(rng.IntN(3)) * 200 * time.Microsecond
		for i := range topo.Tasks {
			task := &topo.Tasks[i]
			task.SensorBytes, task.OutputBytes, task.StateBytes = 1+rng.IntN(3000), 1+rng.IntN(4000), 2000*rng.IntN(4)
			if seed%2 == 1 {
				task.Copies = 1 + i%3
				task.Hash = seed%4 == 1
				task.Repeats = 1 + int(seed%3)
				task.Rounds = int(seed % 5)
			}
			for _, node := range topo.Nodes {
				if !slices.Contains(task.Replicas, node.Name) {
					task.Spares = append(task.Spares, node.Name)
				}
			}
		}
		for _, protocol := range append(topology.Protocols(), topology.Auto) {
			t.Run(fmt.Sprint(seed, protocol), func(t *testing.T) {
				all, err := topo.WithProtocol(protocol)
				if err != nil {
					t.Fatal(err)
				}
				route(t, all, planner.Options{})
			})
		}
	}
}

func TestLoadCountsEveryRoundBetweenReplicas(t *testing.T) {
	p := route(t, hub(t, "auto", "om"), planner.Options{})
	// A frame adds 87 bytes on the wire. The spare receives from 3 sensors, and from
	// each of 3 peers 603 bytes and then 1809, in two frames, and a state.
	const bytes = 3*(200+87) + 3*(603+87+1809+2*87+1304+87)
	loads := planner.Loads(p)
	got := loads[slices.IndexFunc(loads, func(l planner.Load) bool { return l.From == "a@A" && l.To == "n4" })].Percent
	if want := 100 * bytes * 8 / 0.05 / 100e6; got < want-1e-9 || got > want+1e-9 {
		t.Errorf("the spare's cable is %v%% full, want %v%%", got, want)
	}
}

func TestReductionsArePaidForInLoadAndTime(t *testing.T) {
	plain := compare(t, hub(t))["loop t-cons"]
	row := compare(t, hub(t, "auto", "auto, copies: 3, hash: true, repeats: 2"))["loop t-cons"]
	// A replica receives from 3 sensors and 2 peers on 2 planes. A hash has 20 bytes.
	if want := int64(5 * 2 * (200 + 87)); plain.Bytes != want {
		t.Errorf("without reductions a replica receives %d bytes, want %d", plain.Bytes, want)
	}
	if want := int64(3 * 5 * 2 * (200 + 20 + 87)); row.Bytes != want {
		t.Errorf("with reductions a replica receives %d bytes, want %d", row.Bytes, want)
	}
	if row.Processor != 2*plain.Processor {
		t.Errorf("two repeats take %v, want twice %v", row.Processor, plain.Processor)
	}
	if least := plain.Timeline.Bound + plain.Processor; row.Timeline.Bound <= least {
		t.Errorf("with reductions the bound is %v, want more than %v", row.Timeline.Bound, least)
	}
}

func TestPlanThatOmitsAReductionFailsVerify(t *testing.T) {
	for words, edit := range map[string]func(*plan.Plan){
		"each in 2 copies": func(p *plan.Plan) { p.Tasks[0].Rounds[0].Copies = 0 },
		"says 220 and 220": func(p *plan.Plan) { p.Tasks[0].Rounds[0].Bytes = 200 },
		"3 repeats take":   func(p *plan.Plan) { p.Tasks[0].Execute.To-- },
		"quorum of 2":      func(p *plan.Plan) { p.Tasks[0].Quorum = 2 },
		"must go to n2 and n3": func(p *plan.Plan) {
			c := &p.Channels[slices.IndexFunc(p.Channels, func(c plan.Channel) bool { return c.Kind == plan.Peer })]
			c.Destinations = c.Destinations[:1]
		},
	} {
		p := route(t, hub(t, "auto", "s-gbb, copies: 2, repeats: 3"), planner.Options{})
		edit(p)
		if failures := verify.Plan(p).Failures; !strings.Contains(fmt.Sprint(failures), words) {
			t.Errorf("want %q, got %v", words, failures)
		}
	}
}

func TestCopiesThatASwitchCannotRememberAreRefused(t *testing.T) {
	topo := hub(t, "auto", "crosstalk, copies: 16, sensor_bytes: 100000", "50ms", "1h", "network:",
		"network:\n  drop_duplicates: true")
	_, err := planner.Route(t.Context(), topo, planner.Options{})
	if err == nil || !strings.Contains(err.Error(), "lower copies") {
		t.Errorf("got %v", err)
	}
}

func TestSweepRefusesATaskWithTooFewReplicasForCrossTalk(t *testing.T) {
	topo := hub(t, "auto", "t-cons", "replicas: [n1, n2, n3], spares: [n4]", "replicas: [n1, n2]")
	_, err := planner.Sweep(t.Context(), topo, 0, planner.Options{})
	if err == nil || !strings.Contains(err.Error(), "takes 3 replicas, and has 2") {
		t.Errorf("got %v", err)
	}
}

func TestWhatCannotBeSentIsRefusedWithItsRemedy(t *testing.T) {
	crowded := []string{
		"n4: a", "n4: a, n5: a, n6: a, n7: a", "replicas: [n1,",
		"sensor_bytes: 1000000, replicas: [n5, n6, n7, n4, n1,", "spares: [n4], ", "",
	}
	for _, c := range []struct {
		edits  []string
		period bool
		want   string
	}{
		{
			append([]string{"auto", "om"}, crowded...), false,
			`task "loop": a message in round "om 2" of om would be over the limit of 16 MiB; lower sensor_bytes`,
		},
		{
			append([]string{"auto", "igor, igor: {filtering: false, broadcast: om}"}, crowded...), false,
			"allow IGOR its filtering stage",
		},
		{[]string{"auto", "igor, state_bytes: 200000"}, true, "dispersing its 200000 bytes of state would end"},
	} {
		_, err := planner.Route(t.Context(), hub(t, c.edits...), planner.Options{})
		if err == nil || !strings.Contains(err.Error(), c.want) ||
			errors.Is(err, planner.ErrPeriodTooShort) != c.period {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
}

func TestPeriodThatDispersalAsksForIsJustEnough(t *testing.T) {
	with := func(period string) *topology.Topology {
		return hub(t, "auto", "igor, state_bytes: 200000", "50ms", period)
	}
	_, err := planner.Route(t.Context(), with("50ms"), planner.Options{})
	_, advice, _ := strings.Cut(fmt.Sprint(err), "lengthen the period to ")
	advice, _, _ = strings.Cut(advice, ",")
	topo := with(advice)
	route(t, topo, planner.Options{})
	topo.Tasks[0].Period--
	if _, err := planner.Route(t.Context(), topo, planner.Options{}); !errors.Is(err, planner.ErrPeriodTooShort) {
		t.Errorf("1ns less than %s gives %v", advice, err)
	}
}
