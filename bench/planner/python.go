package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

//go:embed paper_method.py
var script string

type answer struct{ Worst, Sum, Took time.Duration }

func isAgreementOnPlaneA(c plan.Channel) bool { return c.Kind == plan.Agreement && c.Plane == "A" }

func answerOf(p *plan.Plan) answer {
	a := answer{Worst: p.WorstLatency}
	for _, c := range p.Channels {
		if isAgreementOnPlaneA(c) {
			a.Sum += c.Latency
		}
	}
	return a
}

// paperMethod runs the Python script. The script times itself, excluding Python's start-up and imports.
func paperMethod(python, option string, p *plan.Plan) (a answer, err error) {
	input, err := json.Marshal(problemOf(p))
	if err != nil {
		return a, err
	}
	c := exec.Command(python, "-c", script, option)
	c.Stdin, c.Stderr = bytes.NewReader(input), os.Stderr
	output, err := c.Output()
	if err != nil {
		return a, fmt.Errorf("run %s: %w; it needs NetworkX, which on Debian is python3-networkx", python, err)
	}
	err = json.Unmarshal(output, &a)
	return a, err
}

// problemOf builds the script's input, its class Problem. From the plan's channels it uses only
// sources and destinations.
func problemOf(p *plan.Plan) map[string]any {
	net := &p.Topology.Network
	positionOf := map[string]string{}
	for _, node := range p.Topology.Nodes {
		positionOf[node.Name] = node.Position
	}
	var links, sensors [][]any
	for _, l := range net.Links {
		links = append(links, []any{l.Between[0], l.Between[1], l.Delay})
	}
	for _, c := range p.Channels {
		if !isAgreementOnPlaneA(c) {
			continue
		}
		var replicas []string
		for _, node := range c.Destinations {
			replicas = append(replicas, positionOf[node])
		}
		sensors = append(sensors, []any{positionOf[c.Source], replicas})
	}
	return map[string]any{
		"switches":  net.Switches,
		"links":     links,
		"sensors":   sensors,
		"stops":     p.Topology.Tolerate.Switches + 1,
		"budget":    net.CrossLinks.Max,
		"installed": append([]string{}, net.CrossLinks.At...),
		"never":     append([]string{}, net.CrossLinks.Never...),
		"overhead":  net.SwitchDelay + time.Duration(net.Planes-1)*net.CrossLinkDelay,
	}
}

// hasOwnDelays reports whether a switch has a latency of its own, or a node's cable a propagation time.
func hasOwnDelays(topo *topology.Topology) bool {
	net := &topo.Network
	return slices.ContainsFunc(net.Switches, func(name string) bool { return net.Hardware[name].Latency != 0 }) ||
		slices.ContainsFunc(topo.Nodes, func(node topology.Node) bool { return node.Propagation != 0 })
}
