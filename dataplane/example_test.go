package dataplane_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/planner/verify"
)

const rover = `
network:
  switches: [fwd, mid, aft]
  links: [[fwd, mid], [mid, aft]]
  cross_links: {max: 2}
nodes: {imu1: fwd, imu2: fwd, imu3: mid, fc1: fwd, fc2: mid, fc3: aft, rcs1: mid, rcs2: aft, rcs3: aft}
tasks:
  - {name: attitude, period: 25ms, wcet: 10ms,
     sensors: [imu1, imu2, imu3], replicas: [fc1, fc2, fc3], actuators: [rcs1, rcs2, rcs3]}
`

// Plan a network, verify the plan, and then load, inspect, replace and unload one of its
// switches. The program needs root, and two unused interfaces named port1 and port2.
func Example() {
	if err := runSwitch(os.Stdout); err != nil {
		log.Fatal(err)
	}
}

func runSwitch(out io.Writer) error {
	topo, err := topology.Parse("rover.yaml", []byte(rover))
	if err != nil {
		return err
	}
	p, err := planner.Route(context.Background(), topo, planner.Options{})
	if err != nil {
		return err
	}
	// Load does not look for forwarding loops, so verify the plan first.
	if err := verify.Plan(p).Err(); err != nil {
		return err
	}

	// The switch's other ports have no interface, and get no frames.
	cfg := dataplane.Config{Interfaces: map[int]string{1: "port1", 2: "port2"}}
	sw, err := dataplane.Load(p.Switches[0], cfg)
	if err != nil {
		return err
	}
	defer sw.Close() // Closing the handle does not stop the switch.

	status, err := sw.Status()
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "%s has %d ports and %d rules\n", status.Name, len(status.Ports), len(status.Rules))

	// An empty table drops every frame.
	retired, err := sw.Replace(nil)
	if err != nil {
		return err
	}
	fmt.Fprintf(out, "replaced %d rules\n", len(retired))

	return sw.Unload()
}
