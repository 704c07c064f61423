package requester

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Outcome is how a request ended.
type Outcome int

// The outcomes.
const (
	Granted   Outcome = iota // the change is in effect, or already was
	Refused                  // the managers refused it, and their log entry gives the reason
	Abandoned                // too few switches installed the plan
	Lapsed                   // too few requesters made the same request in time
)

func (o Outcome) String() string { return [...]string{"granted", "refused", "abandoned", "lapsed"}[o] }

// Request is a request with all that a Requester needs to send it and to report its outcome.
type Request struct {
	ledger.Request
	PackedPlan    message.PackedPlan // the plan, for Install
	TimeoutCycles int64              // how long to wait for other requesters to make the same request
	// Done, if set, is called with the outcome, and with the entry that decided it if there is one.
	Done func(Outcome, *ledger.Entry)
}

// NewRequest builds the request for a Spec. It returns an error for a plan that the managers
// would refuse. They check the plan against the live one, which is assumed here to be first.
func NewRequest(first *plan.Plan, s *Spec) (*Request, error) {
	request := &Request{Request: ledger.Request{Verb: s.Verb}}
	if s.Verb != ledger.Install {
		request.Node = slices.IndexFunc(first.Topology.Nodes, func(n topology.Node) bool { return n.Name == s.Target })
		return request, nil
	}
	next, err := transition.Successor(first, s.Plan)
	if err == nil {
		err = transition.Check(first, first, next)
	}
	if err != nil {
		return nil, fmt.Errorf("the managers would refuse it, so they were not asked: %w", err)
	}
	request.PackedPlan, err = s.PackPlan(first)
	request.Plan = request.PackedPlan.Digest
	return request, err
}
