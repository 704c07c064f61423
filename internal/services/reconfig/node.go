// Package reconfig is the optional service that changes switch tables by the vote of
// replicated managers (Midir). This package attaches the service to a node or to a
// switch's guard; the state machines are in the packages below it.
package reconfig

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/manager"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/planner/plan"
)

// Attach builds a node's part in the service. Every node follows changes of routes,
// and some are also requesters or managers. A manager keeps its log in store, which may be nil.
func Attach(ctx node.ServiceContext, store manager.Store) (*node.Plugin, error) {
	n := ctx.Node
	banks := message.NewBankTracker(n.Plan, ctx.Spec)
	machines := service.Group{banks}
	plugin := &node.Plugin{Banks: idBanks{banks}}
	if slices.Contains(n.Plan.Topology.Managers.Requesters, n.Name) {
		r, err := requester.NewOnNode(ctx)
		if err != nil {
			return nil, err
		}
		machines = append(machines, r)
		plugin.WatchSensor = r.WatchSensor
	}
	if slices.Contains(n.Plan.Topology.Managers.Nodes, n.Name) {
		machines = append(machines, manager.New(manager.Config{
			Plan: n.Plan, Service: ctx.Spec, Name: n.Name, Store: store, Background: n.Background,
			OnEntry: func(l *ledger.Ledger, e *ledger.Entry) { recordEntry(ctx, l, e) },
			OnVote: func(sw int, version uint64, table codec.Digest) {
				ctx.Record(record.TableVoted(tableVersion(n.Plan.Switches[sw].Name, version, table)))
			},
		}))
	}
	plugin.Machine = machines
	return plugin, nil
}

func tableVersion(sw string, version uint64, table codec.Digest) record.TableVersion {
	return record.TableVersion{Switch: sw, Version: int64(version), Table: record.Sum(table[:])}
}

// recordEntry records the entry that a manager has just appended to its log.
func recordEntry(ctx node.ServiceContext, l *ledger.Ledger, e *ledger.Entry) {
	head := l.Head(l.Len())
	ctx.Record(record.EntryLogged{
		Index: int64(l.Len() - 1), Kind: e.Kind.String(), Text: l.Describe(e), Log: record.Sum(head[:]),
	})
	if e.Kind == ledger.Accepted {
		ctx.Record(record.RequestAccepted{Request: l.FormatRequest(e.Request)})
	}
	var provedFaulty uint64
	for _, x := range e.Errors {
		provedFaulty |= x.ProvedFaulty
	}
	for _, name := range ledger.NamesInSet(provedFaulty, ctx.Node.Plan.Topology.Managers.Nodes) {
		ctx.Record(record.ManagerProvedFaulty{Manager: name})
	}
}

// idBanks implements node.IDBanks from the managers' notices.
type idBanks struct{ notices *message.BankTracker }

func (b idBanks) BankAt(cycleStart time.Duration) uint16 { return b.notices.At(cycleStart) }

func (idBanks) BankOf(vl uint16) uint16 { return vl % servicespec.Banks }

// ArrivalIDs lists the id of every leg, because a later plan may relabel a task's
// frames at other switches.
func (idBanks) ArrivalIDs(c *plan.Channel) []uint16 {
	if c.Task == "" {
		return []uint16{c.ArrivesAs()}
	}
	var ids []uint16
	for leg := range len(c.Via) + 1 {
		ids = append(ids, c.VL+uint16(leg*servicespec.Banks))
	}
	return ids
}
