package verify_test

import (
	"fmt"
	"log"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/verify"
)

// A plan passes until an edit removes a sender's policer.
func ExamplePlan() {
	p, err := plan.Load("../../api/v1/joint.plan.json")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(verify.Plan(p).Failures), "failures")
	p.Switches[0].Rules[0].Police = nil
	for _, f := range verify.Plan(p).Failures {
		fmt.Println(f.Check, "fails")
	}
	// Output:
	// 0 failures
	// police fails
}
