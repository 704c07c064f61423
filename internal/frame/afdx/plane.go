package afdx

// PlaneIndex converts a plane's letter to its index: 0 for A, 1 for B and so on.
// It is the inverse of topology.PlaneName.
func PlaneIndex(letter string) int { return int(letter[0] - 'A') }
