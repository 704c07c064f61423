package requester

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/planner/topology"
)

// OnNode is the requester that runs on a node. It makes the run's scripted requests,
// and requests the quarantine of any sensor that the node sees misbehave.
type OnNode struct {
	*Requester
	node   *node.Config
	record func(record.ServiceEvent)
	period time.Duration
	script []scriptedRequest
	busy   bool // whether a scripted request is pending
}

type scriptedRequest struct {
	request Request
	at      time.Duration
}

// nodeTimeoutCycles is how many of the managers' cycles a node waits for others to make the same request.
const nodeTimeoutCycles = 2400

// NewOnNode builds a node's requester.
func NewOnNode(ctx node.ServiceContext) (*OnNode, error) {
	n := ctx.Node
	r := &OnNode{
		Requester: New(n.Plan, ctx.Spec, n.Name),
		node:      n,
		record:    ctx.Record,
		period:    n.Plan.Services[ctx.Index].Period,
	}
	packedPlans := make([]message.PackedPlan, len(n.Run.Plans))
	for i, packed := range n.Run.Plans {
		packedPlans[i] = message.FromCompressed(packed)
	}
	for _, q := range n.Run.Requests {
		if !slices.Contains(q.By, n.Name) || q.At < n.Resume {
			continue
		}
		verb, known := ledger.ParseVerb(q.Verb)
		request := Request{Request: ledger.Request{Verb: verb}}
		switch {
		case known && verb != ledger.Install && r.nodeIndex(q.Node) >= 0:
			request.Node = r.nodeIndex(q.Node)
		case known && verb == ledger.Install && q.Plan >= 0 && q.Plan < len(packedPlans) &&
			packedPlans[q.Plan].Data != nil:
			request.PackedPlan = packedPlans[q.Plan]
			request.Plan = packedPlans[q.Plan].Digest
		default:
			return nil, fmt.Errorf("the run's request to %s %s is not valid", q.Verb, q.Node)
		}
		r.script = append(r.script, scriptedRequest{request, q.At})
	}
	return r, nil
}

func (r *OnNode) nodeIndex(name string) int {
	return slices.IndexFunc(r.node.Plan.Topology.Nodes, func(n topology.Node) bool { return n.Name == name })
}

// Close implements service.Machine.
func (r *OnNode) Close(cycle int64) {
	if !r.busy && len(r.script) > 0 && r.script[0].at <= time.Duration(cycle+1)*r.period {
		r.busy = true
		r.submit(r.script[0].request, func(Outcome) { r.busy = false })
		r.script = r.script[1:]
	}
	r.Requester.Close(cycle)
}

func (r *OnNode) submit(request Request, then func(Outcome)) {
	name := r.Ledger.FormatRequest(request.Request)
	request.TimeoutCycles = nodeTimeoutCycles
	request.Done = func(o Outcome, _ *ledger.Entry) {
		r.record(record.RequestAnswered{Request: name, Outcome: o.String()})
		then(o)
	}
	r.record(record.RequestMade{Request: name})
	r.Submit(request)
}

// sensorHealth tracks one sensor's misbehaviour, and the request to quarantine it.
type sensorHealth struct {
	name                    string
	faultScore              int // rises in each bad cycle, and falls by 1 in each good one
	requestPending, refused bool
	quarantinedAtRefusal    []int // the nodes that were in quarantine when the request was refused
}

// quarantineThreshold is how many bad cycles, net of good ones, trigger a request. If a correct
// sensor's host stalls, only a cycle or two are bad, because a sensor sends no stale value.
const quarantineThreshold = 8

// WatchSensor implements node.Plugin's hook of that name.
func (r *OnNode) WatchSensor(sensor string) func(misbehaved bool) {
	s := &sensorHealth{name: sensor}
	return func(misbehaved bool) { r.observeSensor(s, misbehaved) }
}

// observeSensor accounts for one cycle of a sensor. The sensor misbehaved if it sent two values,
// or if a switch stamped its frame outside the window. No other node can cause either.
func (r *OnNode) observeSensor(s *sensorHealth, misbehaved bool) {
	s.faultScore = max(0, s.faultScore-1)
	if misbehaved {
		s.faultScore += 3
	}
	// After a refusal, the answer stays the same for as long as the same nodes are in quarantine.
	if s.faultScore < 2*quarantineThreshold || s.requestPending ||
		s.refused && slices.Equal(s.quarantinedAtRefusal, r.Ledger.Quarantined) {
		s.faultScore = min(s.faultScore, 2*quarantineThreshold)
		return
	}
	s.faultScore, s.requestPending = 0, true
	r.submit(Request{Request: ledger.Request{Verb: ledger.Quarantine, Node: r.nodeIndex(s.name)}}, func(o Outcome) {
		s.faultScore, s.requestPending = 0, false
		s.refused = o == Refused
		s.quarantinedAtRefusal = slices.Clone(r.Ledger.Quarantined)
	})
}
