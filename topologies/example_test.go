package topologies_test

import (
	"fmt"
	"log"

	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/topologies"
)

func Example() {
	for _, name := range topologies.Names() {
		text, _ := topologies.Source(name)
		topo, err := topology.Parse(name, text)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(name, len(topo.Network.Switches))
	}
	// Output:
	// aircraft 8
	// capsule 7
	// retrofit 5
	// station 16
}
