package dataplane

import (
	"slices"

	"github.com/xtplan/xtplan/planner/plan"
)

// Forwards reports whether the switch forwards the ids that the plan says
// to the ports that it says, as far as it has those ports.
func (s Status) Forwards(planned plan.Switch) bool {
	absent := func(port int) bool {
		return !slices.ContainsFunc(s.Ports, func(p PortStatus) bool { return p.Port == port })
	}
	want := map[[2]int][]int{}
	for _, r := range planned.Rules {
		if !absent(r.In) {
			want[[2]int{r.In, int(r.VL)}] = slices.DeleteFunc(slices.Sorted(slices.Values(r.Out)), absent)
		}
	}
	return len(want) == len(s.Rules) && !slices.ContainsFunc(s.Rules, func(r RuleCount) bool {
		out, ok := want[[2]int{r.In, int(r.VL)}]
		return !ok || !slices.Equal(out, r.Out)
	})
}
