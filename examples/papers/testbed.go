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
	// roomy is a period that every protocol keeps, so that its bound can be read.
	roomy = time.Second
	// paperSensors is how many the papers' IGOR executes on, whatever f is.
	paperSensors = 3
)

type tolerance struct{ f, g int }

var tolerances = []tolerance{{1, 1}, {1, 2}, {2, 1}, {2, 2}}

func (t tolerance) String() string { return fmt.Sprintf("f=%d g=%d", t.f, t.g) }

// A testbed is a topology with one task. What a paper leaves unsaid, such as
// the clock skew and the send delay, keeps xtplan's default.
type testbed struct{ topology.Topology }

func newTestbed(network topology.Network, t tolerance, position func(role string, i int) string) (*testbed, error) {
	defaults, err := topology.Parse("defaults", []byte("{network: {switches: [s]}, nodes: {a: s, b: s}, flows: "+
		"[{name: f, from: a, to: [b], bag: 1s, max_frame: 64}]}"))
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
	most := 2*t.f + 1
	computers := nodes("replica", most+t.f)
	b.Schedule.Slot, b.Schedule.Cores = 2*ms, most
	b.Tasks = []topology.Task{{
		Name: "loop", Period: roomy, Deadline: roomy, Replicas: computers[:most:most], Spares: computers[most:],
		Sensors: nodes("sensor", most), Actuators: nodes("actuator", most), StateBytes: 1500,
		NoRejoin: true, // the papers' replicas cannot
	}}
	return b, nil
}

// crossTalkTestbed follows that paper's sections 5 and 6.1, on a shipped switch
// graph. No two replicas share a switch.
func crossTalkTestbed(graph string, t tolerance, rng *rand.Rand) (*testbed, error) {
	source, _ := topologies.Source(graph)
	shipped, err := topology.Parse(graph, source)
	if err != nil {
		return nil, err
	}
	switches := shipped.Network.Switches
	shuffled := rng.Perm(len(switches))
	b, err := newTestbed(shipped.Network, t, func(role string, i int) string {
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

// igorTestbed follows that paper's sections V and VI-A: one gigabit switch.
func igorTestbed(f int) (*testbed, error) {
	b, err := newTestbed(topology.Network{Switches: []string{"switch"}}, tolerance{f, 0}, func(string, int) string {
		return "switch"
	})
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

// route plans the task with its first few sensors. At f=2 the papers' three are
// fewer than a topology may have: they give the timing, but could not outvote
// two faulty ones.
func (b *testbed) route(ctx context.Context, protocol topology.Protocol, sensors int) (*plan.Plan, error) {
	topo, err := b.WithProtocol(protocol)
	if err != nil {
		return nil, err
	}
	topo.Tasks[0].Sensors = topo.Tasks[0].Sensors[:sensors]
	return planner.Route(ctx, topo, planner.Options{Unchecked: true})
}

func millis(d time.Duration) float64 { return float64(d) / float64(ms) }

// random gives each part of an experiment its own stream, whatever runs first.
func (s settings) random(parts ...int) *rand.Rand {
	var stream uint64
	for _, part := range parts {
		stream = stream*1009 + uint64(part) + 1
	}
	return rand.New(rand.NewPCG(s.seed, stream))
}
