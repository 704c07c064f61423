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
	script []scripted
	busy   bool // whether a scripted request is pending
}

type scripted struct {
	request Wish
	at      time.Duration
}

// nodeTimeoutCycles is how many of the managers' cycles a node waits for others to make the same request.
const patience = 2400

// NewOnNode builds a node's requester.
func NewOnNode(ctx node.ServiceContext) (*OnNode, error) {
	n := ctx.Node
	p := &OnNode{
		Requester: New(n.Plan, ctx.Spec, n.Name),
		node:      n,
		record:    ctx.Record,
		period:    n.Plan.Services[ctx.Index].Period,
	}
	parcels := make([]message.Parcel, len(n.Run.Plans))
	for i, packed := range n.Run.Plans {
		parcels[i] = message.Identify(packed)
	}
	for _, q := range n.Run.Requests {
		if !slices.Contains(q.By, n.Name) || q.At < n.Resume {
			continue
		}
		verb, known := ledger.ParseVerb(q.Verb)
		w := Wish{Request: ledger.Request{Verb: verb}}
		switch {
		case known && verb != ledger.Install && p.index(q.Node) >= 0:
			w.Node = p.index(q.Node)
		case known && verb == ledger.Install && q.Plan >= 0 && q.Plan < len(parcels) && parcels[q.Plan].Data != nil:
			w.Parcel = parcels[q.Plan]
			w.Plan = parcels[q.Plan].Digest
		default:
			return nil, fmt.Errorf("the run's request to %s %s is not valid", q.Verb, q.Node)
		}
		p.script = append(p.script, scripted{w, q.At})
	}
	return p, nil
}

func (p *OnNode) index(name string) int {
	return slices.IndexFunc(p.node.Plan.Topology.Nodes, func(n topology.Node) bool { return n.Name == name })
}

// Close implements service.Machine.
func (p *OnNode) Close(cycle int64) {
	if !p.busy && len(p.script) > 0 && p.script[0].at <= time.Duration(cycle+1)*p.period {
		p.busy = true
		p.ask(p.script[0].request, func(Outcome) { p.busy = false })
		p.script = p.script[1:]
	}
	p.Requester.Close(cycle)
}

func (p *OnNode) ask(w Wish, then func(Outcome)) {
	name := p.Ledger.Name(w.Request)
	w.Patience = patience
	w.Done = func(o Outcome, _ *ledger.Entry) {
		p.record(record.RequestAnswered{Request: name, Outcome: o.String()})
		then(o)
	}
	p.record(record.RequestMade{Request: name})
	p.Ask(w)
}

// sensorHealth tracks one sensor's misbehaviour, and the request to quarantine it.
type suspicion struct {
	name             string
	strikes          int // rises in each bad cycle, and falls by 1 in each good one
	accused, refused bool
	refusedWith      []int // the nodes that were in quarantine when the request was refused
}

// quarantineThreshold is how many bad cycles, net of good ones, trigger a request. If a correct
// sensor's host stalls, only a cycle or two are bad, because a sensor sends no stale value.
const accuseAt = 8

// WatchSensor implements node.Plugin's hook of that name.
func (p *OnNode) WatchSensor(sensor string) func(misbehaved bool) {
	s := &suspicion{name: sensor}
	return func(misbehaved bool) { p.weigh(s, misbehaved) }
}

// observeSensor accounts for one cycle of a sensor. The sensor misbehaved if it sent two values,
// or if a switch stamped its frame outside the window. No other node can cause either.
func (p *OnNode) weigh(s *suspicion, amiss bool) {
	s.strikes = max(0, s.strikes-1)
	if amiss {
		s.strikes += 3
	}
	// After a refusal, the answer stays the same for as long as the same nodes are in quarantine.
	if s.strikes < 2*accuseAt || s.accused || s.refused && slices.Equal(s.refusedWith, p.Ledger.Quarantined) {
		s.strikes = min(s.strikes, 2*accuseAt)
		return
	}
	s.strikes, s.accused = 0, true
	p.ask(Wish{Request: ledger.Request{Verb: ledger.Quarantine, Node: p.index(s.name)}}, func(o Outcome) {
		s.strikes, s.accused = 0, false
		s.refused = o == Refused
		s.refusedWith = slices.Clone(p.Ledger.Quarantined)
	})
}
