package planner_test

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/topology"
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
  - &loop {name: loop, protocol: auto, period: 50ms, wcet: 4ms, sensors: [n1, n2, n3], replicas: [n1, n2, n3], spares: [n4], actuators: [n1, n2, n3]}
`))
}

// secondTask is an edit of hub.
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
	// A frame adds 87 bytes on the wire. The spare hears 3 sensors, and from
	// each of 3 peers 603 bytes and then 1809, in two frames, and a state.
	const bytes = 3*(200+87) + 3*(603+87+1809+2*87+1304+87)
	loads := planner.Loads(p)
	got := loads[slices.IndexFunc(loads, func(l planner.Load) bool { return l.From == "a@A" && l.To == "n4" })].Percent
	if want := 100 * bytes * 8 / 0.05 / 100e6; got < want-1e-9 || got > want+1e-9 {
		t.Errorf("the spare's cable is %v%% full, want %v%%", got, want)
	}
}

func TestWhatCannotBeSentIsRefusedWithItsRemedy(t *testing.T) {
	crowded := []string{"n4: a", "n4: a, n5: a, n6: a, n7: a", "replicas: [n1,", "sensor_bytes: 1000000, replicas: [n5, n6, n7, n4, n1,", "spares: [n4], ", ""}
	for _, c := range []struct {
		edits  []string
		period bool
		want   string
	}{
		{append([]string{"auto", "om"}, crowded...), false, `task "loop": a message in round "om 2" of om would be over the limit of 16 MiB; lower sensor_bytes`},
		{append([]string{"auto", "igor, igor: {filtering: false, broadcast: om}"}, crowded...), false, "allow IGOR its filtering stage"},
		{[]string{"auto", "igor, state_bytes: 200000"}, true, "dispersing its 200000 bytes of state would end"},
	} {
		_, err := planner.Route(t.Context(), hub(t, c.edits...), planner.Options{})
		if err == nil || !strings.Contains(err.Error(), c.want) || errors.Is(err, planner.ErrPeriodTooShort) != c.period {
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
