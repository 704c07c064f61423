package netcalc

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
)

// role is a set of nodes of which only some may be faulty at once, such as a task's sensors.
type role struct {
	id        int
	tolerated int
	members   map[string]*suspect
}

// suspect is a node as a member of one role.
type suspect struct {
	id   int
	role *role
}

// faultBudget assigns each channel's sender to one role. Any set of faulty nodes that the plan
// tolerates has at most the tolerated number in each role. So the worst members of each role,
// taken apart from the other roles, send at least as much as any such set does.
type faultBudget struct {
	roles        []*role
	suspects     int
	byMembers    map[string]*role // so that tasks with the same replicas share one role
	byTraffic    map[trafficKey]*role
	byNode       map[string]*role // the first role of each node in a task
	flowSources  *role            // the sources of flows that have no role in a task
	sourcesFlows map[string]bool
}

func newFaultBudget(p *plan.Plan) *faultBudget {
	f := p.Topology.Tolerate.Nodes
	b := &faultBudget{byMembers: map[string]*role{}, byTraffic: map[trafficKey]*role{}, byNode: map[string]*role{}}
	b.flowSources = b.newRole(f)
	b.sourcesFlows = map[string]bool{}
	for _, flow := range p.Topology.Flows {
		b.sourcesFlows[flow.From] = true
	}
	most := greatestTolerances(p)
	// A role gets at least f, and as many as any task tolerates in a role with one of the same nodes.
	// Otherwise the faults that one task tolerates could reach it through a weaker task's channels.
	budgetOf := func(nodes []string) int {
		budget := f
		for _, node := range nodes {
			budget = max(budget, most[node])
		}
		return budget
	}
	for i, t := range p.Tasks {
		spec := &p.Topology.Tasks[i]
		senders := protospec.Senders(spec, &t)
		sensors := b.roleOf(senders, budgetOf(senders))
		b.byTraffic[trafficKey{t.Name, plan.Agreement}] = sensors
		b.byTraffic[trafficKey{t.Name, plan.Input}] = sensors
		// A replica that may only crash sends no more than a correct one.
		if budget := budgetOf(t.Replicas); protocols.Of(t.Protocol).VotesOnOutputs && budget > 0 {
			replicas := b.roleOf(t.Replicas, budget)
			b.byTraffic[trafficKey{t.Name, plan.Peer}] = replicas
			b.byTraffic[trafficKey{t.Name, plan.Output}] = replicas
		}
		b.roleOf(spec.Actuators, budgetOf(spec.Actuators))
	}
	return b
}

// greatestTolerances returns, for each node of a task, the most faulty nodes that any of its roles tolerates.
func greatestTolerances(p *plan.Plan) map[string]int {
	most := map[string]int{}
	raise := func(nodes []string, tolerated int) {
		for _, node := range nodes {
			most[node] = max(most[node], tolerated)
		}
	}
	for i := range p.Tasks {
		spec := &p.Topology.Tasks[i]
		own := p.Topology.ToleranceOf(spec)
		raise(spec.Sensors, own.Sensors)
		raise(p.Tasks[i].Replicas, own.Replicas)
		raise(spec.Actuators, own.Actuators)
	}
	return most
}

func (b *faultBudget) newRole(tolerated int) *role {
	r := &role{id: len(b.roles), tolerated: tolerated, members: map[string]*suspect{}}
	b.roles = append(b.roles, r)
	return r
}

func (b *faultBudget) roleOf(nodes []string, tolerated int) *role {
	key := strings.Join(slices.Sorted(slices.Values(nodes)), "\x00")
	if b.byMembers[key] == nil {
		b.byMembers[key] = b.newRole(tolerated)
	}
	for _, node := range nodes {
		if b.byNode[node] == nil {
			b.byNode[node] = b.byMembers[key]
		}
	}
	return b.byMembers[key]
}

// suspectOf returns the sender of a task's or a flow's channel, or nil if it cannot be faulty.
func (b *faultBudget) suspectOf(c *plan.Channel) *suspect {
	r := b.byTraffic[trafficKeyOf(c)]
	if r == nil { // a node that is faulty in any role babbles on all its channels
		r = b.byNode[c.Source]
	}
	if r == nil && b.sourcesFlows[c.Source] {
		r = b.flowSources
	}
	if r == nil || r.tolerated == 0 || servicespec.IsGuard(c.Source) {
		return nil
	}
	if r.members[c.Source] == nil {
		r.members[c.Source] = &suspect{id: b.suspects, role: r}
		b.suspects++
	}
	return r.members[c.Source]
}

// excess adds up, for each suspect, how much more it would send if it were faulty.
type excess struct {
	bySuspect []bucket
	listed    []bool
	suspects  []*suspect // those that have an entry
	// bursts and rates hold, for each role, the largest entries so far, in falling order.
	bursts, rates [][]float64
}

func newExcess(b *faultBudget) *excess {
	return &excess{
		bySuspect: make([]bucket, b.suspects), listed: make([]bool, b.suspects),
		bursts: make([][]float64, len(b.roles)), rates: make([][]float64, len(b.roles)),
	}
}

// add counts the difference between a sender's faulty and its correct traffic on one visit.
func (e *excess) add(s *suspect, faulty, correct bucket) {
	if !e.listed[s.id] {
		e.listed[s.id] = true
		e.suspects = append(e.suspects, s)
	}
	if correct.burst < infinite { // otherwise the sum that this is added to is infinite already
		e.bySuspect[s.id].burst += faulty.burst - correct.burst
	}
	e.bySuspect[s.id].rate += faulty.rate - correct.rate
}

// takeWorst returns the most that a tolerated set of faulty senders adds, and empties e.
// The burst and the rate may come from different sets, which only loosens the bound.
func (e *excess) takeWorst() (worst bucket) {
	for _, s := range e.suspects {
		r, added := s.role, e.bySuspect[s.id]
		e.bursts[r.id] = keepLargest(e.bursts[r.id], added.burst, r.tolerated)
		e.rates[r.id] = keepLargest(e.rates[r.id], added.rate, r.tolerated)
		e.bySuspect[s.id], e.listed[s.id] = bucket{}, false
	}
	for _, s := range e.suspects {
		id := s.role.id
		for _, burst := range e.bursts[id] {
			worst.burst += burst
		}
		for _, rate := range e.rates[id] {
			worst.rate += rate
		}
		e.bursts[id] = e.bursts[id][:0]
		e.rates[id] = e.rates[id][:0]
	}
	e.suspects = e.suspects[:0]
	return worst
}

// keepLargest inserts a positive x into a falling list, and keeps the n largest.
func keepLargest(list []float64, x float64, n int) []float64 {
	if x <= 0 {
		return list
	}
	at := 0
	for at < len(list) && list[at] >= x {
		at++
	}
	if at == n {
		return list
	}
	list = slices.Insert(list, at, x)
	return list[:min(len(list), n)]
}
