package planner_test

import (
	"context"
	"fmt"
	"log"

	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/plan"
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

func roverPlan() *plan.Plan {
	topo, err := topology.Parse("rover.yaml", []byte(rover))
	if err != nil {
		log.Fatal(err)
	}
	p, err := planner.Route(context.Background(), topo, planner.Options{})
	if err != nil {
		log.Fatal(err)
	}
	return p
}

// From YAML to a plan that is proved.
func Example() {
	p := roverPlan()
	fmt.Println("cross-links at", p.Positions, "give", p.WorstLatency)
	fmt.Println("problems:", planner.Problems(p))
	fmt.Println("counterexample:", verify.Plan(p).Err())
	// Output:
	// cross-links at [fwd mid] give 4.5ms
	// problems: []
	// counterexample: <nil>
}

// A topology that was changed in Go is checked as a file is.
func ExampleRoute_changed() {
	topo := roverPlan().Topology
	topo.Network.Links = append(topo.Network.Links, topology.Link{
		Between: [2]string{"fwd", "aft"}, Rate: topo.Network.Rate,
	})
	_, err := planner.Route(context.Background(), topo, planner.Options{})
	fmt.Println(err)
	// Output: rover: /network/links/2/delay: delay is 0ms; it must be from 1ns to 1s
}

func ExampleLoads() {
	most := planner.Loads(roverPlan())[0]
	fmt.Printf("%s to %s: %.1f%%\n", most.From, most.To, most.Percent)
	// Output: mid@A to aft@A: 1.9%
}

// Executions of 10 ms in every 25 fit twice on one core, and not three times.
func ExampleSchedule() {
	task := roverPlan().Tasks[0]
	oneCore := topology.Schedule{Cores: 1}
	fmt.Println(planner.Schedule([]plan.Task{task, task}, oneCore, planner.ScheduleOptions{}))
	fmt.Println(planner.Schedule([]plan.Task{task, task, task}, oneCore, planner.ScheduleOptions{}))
	// Output:
	// true
	// false
}
