package plan_test

import (
	"fmt"
	"log"

	"github.com/xtplan/xtplan/planner/plan"
)

// This example prints the ports at which frames enter and leave each switch.
func ExampleLoad() {
	p, err := plan.Load("../../api/v1/joint.plan.json")
	if err != nil {
		log.Fatal(err)
	}
	for _, s := range p.Switches {
		for _, r := range s.Rules {
			fmt.Printf("%s: id %d from port %d to %v\n", s.Name, r.VL, r.In, r.Out)
		}
	}
	// Output: cable@A: id 1 from port 1 to [2]
}
