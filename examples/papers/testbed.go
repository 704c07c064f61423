package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

const (
	ms = time.Millisecond
	// longPeriod is long enough for every protocol, so that planning succeeds and yields a bound.
	longPeriod = time.Second
	// paperSensors is the number of sensors that IGOR executes on in the papers, for any f.
	paperSensors = 3
)

// tolerance is the number of faulty nodes (f) and faulty switches (g) to tolerate.
type tolerance struct{ f, g int }

var tolerances = []tolerance{{1, 1}, {1, 2}, {2, 1}, {2, 2}}

func (t tolerance) String() string { return fmt.Sprintf("f=%d g=%d", t.f, t.g) }

// A testbed is a topology with one task. Parameters that a paper does not state, such
// as the clock skew and the send delay, keep xtplan's defaults.
type testbed struct{ topology.Topology }

func newTestbed(network topology.Network, t tolerance, position func(role string, i int) string) (*testbed, error) {
	const minimal = "{network: {switches: [s]}, nodes: {a: s, b: s}, " +
		"flows: [{name: f, from: a, to: [b], bag: 1s, max_frame: 64}]}"
	defaults, err := topology.Parse("defaults", []byte(minimal))
	if err != nil {
		return nil, err
	}
	b := &testbed{*defaults}
	b.Nodes, b.Flows = nil, nil
	b.Tolerate = topology.Tolerance{Nodes: t.f, Switches: t.g}
	b.Network.Planes = t.g + 1
	b.Network.Switches = network.Switches
	b.Network.CrossLinks.Max = len(network.Switches)
	for _, link := range network.Links {
		b.Network.Links = append(b.Network.Links, topology.Link{
			Between: link.Between, Delay: b.Network.SwitchDelay, Rate: b.Network.Rate,
		})
	}
	nodes := func(role string, count int) []string {
		names := make([]string, count)
		for i := range names {
			names[i] = fmt.Sprint(role, i+1)
			b.Nodes = append(b.Nodes, topology.Node{Name: names[i], Position: position(role, i)})
		}
		return names
	}
	redundancy := 2*t.f + 1
	computers := nodes("replica", redundancy+t.f)
	b.Schedule.Slot, b.Schedule.Cores = 2*ms, redundancy
	b.Tasks = []topology.Task{{
		Name:       "loop",
		Period:     longPeriod,
		Deadline:   longPeriod,
		Replicas:   computers[:redundancy:redundancy],
		Spares:     computers[redundancy:],
		Sensors:    nodes("sensor", redundancy),
		Actuators:  nodes("actuator", redundancy),
		StateBytes: 1500,
		NoRejoin:   true, // the papers' replicas cannot rejoin
	}}
	return b, nil
}

// crossTalkTestbed follows sections 5 and 6.1 of the CrossTalk paper, on the switches
// of a built-in topology. No two replicas share a switch.
func crossTalkTestbed(graph string, t tolerance, rng *rand.Rand) (*testbed, error) {
	source, _ := topologies.Source(graph)
	builtin, err := topology.Parse(graph, source)
	if err != nil {
		return nil, err
	}
	switches := builtin.Network.Switches
	shuffled := rng.Perm(len(switches))
	b, err := newTestbed(builtin.Network, t, func(role string, i int) string {
		if role == "replica" {
			return switches[shuffled[i]]
		}
		return switches[rng.IntN(len(switches))]
	})
	if err != nil {
		return nil, err
	}
	b.Schedule.SignatureTime = 10 * time.Microsecond
	task := b.task()
	task.WCET = 10 * ms
	task.SensorBytes = 200
	task.OutputBytes = 200
	task.IGOR = topology.IGOROptions{Filtering: new(false), Broadcast: topology.SM}
	return b, nil
}

// igorTestbed follows sections V and VI-A of the IGOR paper, which use one gigabit switch.
func igorTestbed(f int) (*testbed, error) {
	network := topology.Network{Switches: []string{"switch"}}
	b, err := newTestbed(network, tolerance{f, 0}, func(string, int) string { return "switch" })
	if err != nil {
		return nil, err
	}
	b.Network.Rate, b.Network.FragmentGap = 1e9, ms
	b.Schedule.Cores = paperSensors
	task := b.task()
	task.SensorBytes, task.OutputBytes = 750, 500
	task.IGOR = topology.IGOROptions{Filtering: new(f > 1), Broadcast: topology.OM}
	return b, nil
}

func (b *testbed) setRate(rate int64) {
	b.Network.Rate = rate
	for i := range b.Network.Links {
		b.Network.Links[i].Rate = rate
	}
}

func (b *testbed) task() *topology.Task { return &b.Tasks[0] }

// route plans the task with the given number of sensors. At f=2, the papers' three sensors
// are fewer than a valid topology needs, so the plan is unchecked: its timing is right, but
// three sensors could not outvote two faulty ones.
func (b *testbed) route(ctx context.Context, protocol topology.Protocol, sensors int) (*plan.Plan, error) {
	topo, err := b.WithProtocol(protocol)
	if err != nil {
		return nil, err
	}
	topo.Tasks[0].Sensors = topo.Tasks[0].Sensors[:sensors]
	return planner.Route(ctx, topo, planner.Options{Unchecked: true})
}

func millis(d time.Duration) float64 { return float64(d) / float64(ms) }

// random returns a separate random stream for each part of an experiment, so that
// results do not depend on the order in which the parts run.
func (s settings) random(parts ...int) *rand.Rand {
	var stream uint64
	for _, part := range parts {
		stream = stream*1009 + uint64(part) + 1
	}
	return rand.New(rand.NewPCG(s.seed, stream))
}
