package topology_test

import (
	"fmt"

	"github.com/xtplan/xtplan/planner/topology"
)

func ExampleParse() {
	const network = "network: {switches: [fwd, aft], links: [[fwd, aft]]}\n"
	if topo, err := topology.Parse("ship.yaml", []byte(network+"nodes: {imu1: aft}")); err == nil {
		fmt.Println(topo.Name, "has", topo.Network.Planes, "planes")
	}
	_, err := topology.Parse("ship.yaml", []byte(network+"nodes: {imu1: afft}"))
	fmt.Println(err)
	// Output:
	// ship has 2 planes
	// ship.yaml:2:15: no switch is named "afft"; did you mean "aft"?
}
