package requester

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
)

// Spec is a request as the user writes it.
type Spec struct {
	Verb   ledger.Verb
	Target string // the name of a node, or the path of a plan
	// Plan has the routes to install. The caller loads it from Target.
	Plan       *plan.Plan
	Cycle      int64    // when to make the request, in cycles of the task with the shortest period
	Requesters []string // the requesters that make it
}

// ParseSpec reads VERB:WHAT[:CYCLE[:BY,...]], and checks it against the running plan.
func ParseSpec(text string, p *plan.Plan) (Spec, error) {
	parts := strings.Split(text, ":")
	if len(parts) < 2 || len(parts) > 4 {
		return Spec{}, errors.New("write VERB:WHAT[:CYCLE[:BY,...]], such as quarantine:imu1:100")
	}
	s, err := NewSpec(parts[0], parts[1], p)
	if err == nil && len(parts) > 2 {
		if s.Cycle, err = strconv.ParseInt(parts[2], 10, 64); err != nil || s.Cycle < 0 {
			return Spec{}, fmt.Errorf("%q is not a cycle; write a whole number, from 0", parts[2])
		}
	}
	if err != nil || len(parts) < 4 {
		return s, err
	}
	all := s.Requesters
	s.Requesters = strings.Split(parts[3], ",")
	for _, name := range s.Requesters {
		if !slices.Contains(all, name) {
			return Spec{}, fmt.Errorf("no requester is named %q%s", name, suggest.Hint(name, all))
		}
	}
	return s, nil
}

// NewSpec builds a request that all requesters make, and checks it against the running plan.
func NewSpec(verb, what string, p *plan.Plan) (Spec, error) {
	if p.Topology.Managers == nil {
		return Spec{}, fmt.Errorf("%s has no managers to ask; add a managers section to its topology", p.Topology.Name)
	}
	s := Spec{Target: what, Requesters: p.Topology.Managers.Requesters}
	known := false
	s.Verb, known = ledger.ParseVerb(strings.ToLower(verb))
	if !known {
		return Spec{}, fmt.Errorf("there is no request %q%s", verb, suggest.Hint(verb, ledger.Verbs))
	}
	var nodes []string
	for _, n := range p.Topology.Nodes {
		nodes = append(nodes, n.Name)
	}
	if s.Verb != ledger.Install && !slices.Contains(nodes, what) {
		return Spec{}, fmt.Errorf("no node is named %q%s", what, suggest.Hint(what, nodes))
	}
	return s, nil
}

// PackPlan builds the plan that is sent to the managers to install the request's routes,
// in a network that started with first. It leaves the validation to the managers.
func (s *Spec) PackPlan(first *plan.Plan) (message.PackedPlan, error) {
	next, err := transition.Successor(first, s.Plan)
	if err != nil {
		return message.PackedPlan{}, fmt.Errorf("%s cannot be installed: %w", s.Target, err)
	}
	var file bytes.Buffer
	if err := next.Write(&file); err != nil {
		return message.PackedPlan{}, err
	}
	return message.Pack(file.Bytes())
}

// Schedule adds the requests to a run of p. The run's start must already be set.
func Schedule(run *record.Run, p *plan.Plan, specs []Spec) error {
	packed := map[*plan.Plan]int{}
	for _, s := range specs {
		q := record.Request{
			By:   s.Requesters,
			Verb: s.Verb.String(),
			At:   run.FirstTickStart() + time.Duration(min(s.Cycle, run.Cycles))*run.Tick(),
		}
		if _, have := packed[s.Plan]; s.Verb != ledger.Install {
			q.Node = s.Target
		} else if !have {
			packedPlan, err := s.PackPlan(p)
			if err != nil {
				return err
			}
			packed[s.Plan] = len(run.Plans)
			run.Plans = append(run.Plans, packedPlan.Data)
		}
		q.Plan = packed[s.Plan]
		run.Requests = append(run.Requests, q)
	}
	slices.SortStableFunc(run.Requests, func(a, b record.Request) int { return cmp.Compare(a.At, b.At) })
	return nil
}
