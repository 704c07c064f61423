package verify

import "github.com/xtplan/xtplan/internal/analysis/tolerance"

// Tolerance says which faults one task survives. For a task in a chain, it covers the tasks before it too.
type Tolerance struct {
	Name string `json:"name"`
	// Sensors, Replicas and Actuators are how many may be faulty while no switch is.
	// In a chain, Replicas is the least of any task so far.
	Sensors   int `json:"sensors"`
	Replicas  int `json:"replicas"`
	Actuators int `json:"actuators"`
	// Switches is how many may be faulty while no node is.
	Switches int `json:"switches"`
	// AtOnce says that all of these faults may occur together. Otherwise Limits says which may not.
	AtOnce  bool     `json:"at_once"`
	Summary string   `json:"summary"`
	Limits  []string `json:"limits"`
	// SinglePoints lists the nodes and switches of which one fault alone is not tolerated.
	SinglePoints []string `json:"single_points_of_failure"`
}

// findTolerance needs sound tables and timelines.
func (v *verifier) findTolerance() {
	for _, t := range tolerance.Of(v.plan) {
		v.Tolerance = append(v.Tolerance, Tolerance(t))
	}
}
