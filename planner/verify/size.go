package verify

import "github.com/xtplan/xtplan/internal/contract/protospec"

// checkSize keeps an edited plan from asking nodes for more memory than Route allows.
func (v *verifier) checkSize() {
	var total protospec.Size
	topo := v.plan.Topology
	for i := range v.plan.Tasks {
		total = total.Plus(protospec.SizeOf(topo, &topo.Tasks[i], &v.plan.Tasks[i]))
	}
	if excess := total.Excess(); excess != "" {
		v.fail(Shape, "%s", excess)
	}
}
