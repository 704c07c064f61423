package requester

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// NewWish gives an error for a plan that the managers would refuse. They check it
// beside the plan in force; here, that is taken to be the first.
func NewWish(first *plan.Plan, s *Spec) (*Wish, error) {
	w := &Wish{Request: ledger.Request{Verb: s.Verb}}
	if s.Verb != ledger.Install {
		w.Node = slices.IndexFunc(first.Topology.Nodes, func(n topology.Node) bool { return n.Name == s.What })
		return w, nil
	}
	next, err := transition.Successor(first, s.Plan)
	if err == nil {
		err = transition.Check(first, first, next)
	}
	if err != nil {
		return nil, fmt.Errorf("the managers would refuse it, so they were not asked: %w", err)
	}
	w.Parcel, err = s.Parcel(first)
	w.Plan = w.Parcel.Digest
	return w, err
}
