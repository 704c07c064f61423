package main

import (
	"bytes"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"time"

	"github.com/xtplan/xtplan/planner/plan"
)

//go:embed paper_method.py
var script string

type answer struct{ Worst, Sum, Took time.Duration }

func agreeing(c plan.Channel) bool { return c.Kind == plan.Agreement && c.Plane == "A" }

func answerOf(p *plan.Plan) answer {
	a := answer{Worst: p.WorstLatency}
	for _, c := range p.Channels {
		if agreeing(c) {
			a.Sum += c.Latency
		}
	}
	return a
}

// paperMethod times itself, without Python's start or its imports.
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

// problemOf is the script's Problem. Of the plan it takes only who sends to whom.
func problemOf(p *plan.Plan) map[string]any {
	net, home := &p.Topology.Network, map[string]string{}
	for _, node := range p.Topology.Nodes {
		home[node.Name] = node.Position
	}
	var links, sensors [][]any
	for _, l := range net.Links {
		links = append(links, []any{l.Between[0], l.Between[1], l.Delay})
	}
	for _, c := range p.Channels {
		if !agreeing(c) {
			continue
		}
		var replicas []string
		for _, node := range c.Destinations {
			replicas = append(replicas, home[node])
		}
		sensors = append(sensors, []any{home[c.Source], replicas})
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
