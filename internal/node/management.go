package node

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/manager"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/planner/plan"
)

// manage gives the node its parts in the managers' service. Every node follows
// changes of plan; some are requesters or managers as well.
func (n *Node) manage(s *servicespec.Service, index int) (service.Machine, error) {
	managers := n.Plan.Topology.Managers
	n.banks = message.NewBanks(n.Plan, s)
	parts := service.Group{n.banks}
	if slices.Contains(managers.Requesters, n.Name) {
		var err error
		if n.petitioner, err = newPetitioner(n, s, index); err != nil {
			return nil, err
		}
		parts = append(parts, n.petitioner)
	}
	if slices.Contains(managers.Nodes, n.Name) {
		parts = append(parts, manager.New(manager.Config{
			Plan: n.Plan, Service: s, Name: n.Name, Store: n.Store, Background: n.Background,
			Logged: func(l *ledger.Ledger, e *ledger.Entry) { n.logged(index, l, e) },
			Voted: func(sw int, version uint64, table codec.Digest) {
				n.serve(index, record.Event{Cause: record.CauseVoted, Peer: n.Plan.Switches[sw].Name, Count: int64(version), Output: record.Sum(table[:])})
			},
		}))
	}
	return parts, nil
}

func (n *Node) logged(index int, l *ledger.Ledger, e *ledger.Entry) {
	head := l.Head(l.Len())
	n.serve(index, record.Event{Cause: record.CauseLogged, Count: int64(l.Len() - 1), Peer: e.Kind.String(), Text: l.Describe(e), Output: record.Sum(head[:])})
	if e.Kind == ledger.Accepted {
		n.serve(index, record.Event{Cause: record.CauseAccepted, Text: l.Name(e.Request)})
	}
	var proved uint64
	for _, x := range e.Errors {
		proved |= x.Proved
	}
	for _, name := range ledger.Members(proved, n.Plan.Topology.Managers.Nodes) {
		n.serve(index, record.Event{Cause: record.CauseProved, Peer: name})
	}
}

// bank is what to add to the plan's ids in a task's cycle that starts then.
func (n *Node) bank(start time.Duration) uint16 {
	if n.banks == nil {
		return 0
	}
	return n.banks.At(start)
}

// arrivals lists the ids, in bank 0, with which a channel's frames can arrive. A
// later plan may relabel them at other stops.
func (n *Node) arrivals(c *plan.Channel) []uint16 {
	if n.banks == nil || c.Task == "" {
		return []uint16{c.ArrivesAs()}
	}
	var ids []uint16
	for leg := range len(c.Via) + 1 {
		ids = append(ids, c.VL+uint16(leg*servicespec.Banks))
	}
	return ids
}

// Bearings is how long a node that starts late listens before it joins a task, so
// that it knows which plan is in force.
func Bearings(run *record.Run) time.Duration {
	if len(run.Guards) == 0 {
		return 0
	}
	return 2 * run.Services[0].Period
}
