// Package scenario makes topologies for experiments and tests: one control loop
// placed at random on a shipped switch graph.
package scenario

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

// Graphs names the shipped topologies whose planes are alike, on which a Loop can be placed.
var Graphs = []string{"aircraft", "capsule", "station"}

// Loop describes the control loop to place. F and G are the numbers of faulty nodes and switches to tolerate.
type Loop struct {
	Graph          string // a shipped topology's name
	F, G           int
	Protocol       topology.Protocol
	Seed           uint64
	DropDuplicates bool
	// Adjust, if set, may change the topology before it is checked.
	Adjust func(*topology.Topology, *topology.Task)
}

// Topology places 2f+1 sensors s1…, 2f+1 replicas r1… with f spares, and 2f+1
// actuators a1…. Replicas share a switch only if the graph has too few. The
// placement depends on the graph, f and the seed alone.
func (l Loop) Topology() (*topology.Topology, error) {
	source, ok := topologies.Source(l.Graph)
	if !ok {
		return nil, fmt.Errorf("no shipped topology is named %q", l.Graph)
	}
	topo, err := topology.Parse(l.Graph, source)
	if err != nil {
		return nil, err
	}
	positions := topo.Network.Switches
	topo.Tolerate = topology.Tolerance{Nodes: l.F, Switches: l.G}
	topo.Network.Planes = l.G + 1
	topo.Network.SendDelay = 500 * time.Microsecond
	topo.Network.Rate = 100e6
	topo.Network.Timing, topo.Network.SwitchLatency = "", 0
	topo.Network.SwitchDelay = time.Millisecond
	topo.Network.CrossLinkDelay = 500 * time.Microsecond
	for i, link := range topo.Network.Links {
		topo.Network.Links[i] = topology.Link{Between: link.Between, Delay: time.Millisecond, Rate: topo.Network.Rate}
		if link.Propagation > 0 { // a long cable gets a slower hop, so that the delays are not all alike
			topo.Network.Links[i].Delay = 1500 * time.Microsecond
		}
	}
	topo.Network.CrossLinks = topology.CrossLinks{Max: len(positions)}
	topo.Network.DropDuplicates = l.DropDuplicates
	topo.Schedule.Cores = 2*l.F + 1
	topo.Nodes, topo.Flows = nil, nil

	rng := rand.New(rand.NewPCG(l.Seed, uint64(l.F)))
	place := func(prefix string, count int, position func(i int) int) (names []string) {
		for i := range count {
			names = append(names, fmt.Sprint(prefix, i+1))
			topo.Nodes = append(topo.Nodes, topology.Node{Name: names[i], Position: positions[position(i)]})
		}
		return names
	}
	anywhere := func(int) int { return rng.IntN(len(positions)) }
	shuffled := rng.Perm(len(positions))
	n := 2*l.F + 1
	computers := place("r", n+l.F, func(i int) int { return shuffled[i%len(shuffled)] })
	const period = 200 * time.Millisecond
	topo.Tasks = []topology.Task{{
		Name:        "loop",
		Protocol:    l.Protocol,
		Period:      period,
		Deadline:    period,
		WCET:        10 * time.Millisecond,
		Sensors:     place("s", n, anywhere),
		Replicas:    computers[:n:n],
		Spares:      computers[n:],
		Actuators:   place("a", n, anywhere),
		SensorBytes: 200,
		OutputBytes: 200,
		StateBytes:  1304,
	}}
	if l.Adjust != nil {
		l.Adjust(topo, &topo.Tasks[0])
	}
	text, err := json.Marshal(topo)
	if err != nil {
		return nil, err
	}
	return topology.Parse(l.Graph, text)
}
