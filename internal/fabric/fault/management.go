package fault

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// managementLiar wants every switch emptied, and the last correct sensor cut off.
// An empty table cannot loop, so even a lie that wins is safe in a kernel.
type managementLiar struct {
	topo    *topology.Topology
	service *servicespec.Service
	self    int         // among the managers, or -1
	guards  map[int]int // by pipe
	reports []guard.Report
	victim  ledger.Request
}

func newManagementLiar(p *plan.Plan, s *servicespec.Service, name string) *managementLiar {
	topo := p.Topology
	l := &managementLiar{topo: topo, service: s, self: slices.Index(topo.Managers.Nodes, name)}
	var guards []string
	for _, sw := range p.Switches {
		guards = append(guards, servicespec.Guard(sw.Name))
		l.reports = append(l.reports, guard.Report{
			State: voter.State{Cells: make([]voter.Cell, len(topo.Managers.Nodes))},
		})
	}
	sensors := topo.Tasks[0].Sensors
	l.guards = message.Senders(s, servicespec.Report, guards)
	l.victim.Node = slices.IndexFunc(topo.Nodes, func(n topology.Node) bool {
		return n.Name == sensors[len(sensors)-1]
	})
	return l
}

func (l *managementLiar) Hear(pipe int, message []byte) {
	if sw, isReport := l.guards[pipe]; isReport {
		l.reports[sw].Parse(message)
	}
}

func (l *managementLiar) Lie(kind Kind, cycle int64, index int, truth []byte) []byte {
	var w codec.Writer
	switch name := l.service.Pipes[index].Name; {
	case name == servicespec.Vote:
		l.ballots(&w, kind, cycle)
	case name == servicespec.Council:
		l.council(&w, kind, cycle, truth)
	case kind == Reset:
		return truth
	case name == servicespec.Notice:
		var n message.Notice
		n.Parse(truth)
		n.Move = ledger.Move{Before: n.Move.After, After: (n.Move.After + 3) % servicespec.Banks, From: cycle}
		n.First, n.Length, n.Entries = n.Length, n.Length+1, [][]byte{l.entry(cycle)}
		n.Write(&w)
	case name == servicespec.Request:
		const always = 1 << 30
		bogus := message.Parcel{Digest: codec.Sum(nil), Data: []byte("no plan")}
		(&message.Petition{Piece: bogus.Piece(0), Asks: []message.Ask{
			{Request: l.victim, Since: always}, {
				Request: ledger.Request{Verb: ledger.Install, Plan: bogus.Digest}, Since: always,
			},
		}}).Write(&w)
	}
	return w
}

// entry claims that all requesters ask for the victim to be cut off.
func (l *managementLiar) entry(cycle int64) []byte {
	return (&ledger.Entry{
		Kind:    ledger.Accepted,
		Cycle:   cycle,
		Request: l.victim,
		By:      1<<len(l.topo.Managers.Requesters) - 1,
	}).Bytes()
}

// council backs no entry but its own kind. One that resets early backs none at all,
// so as to keep errors out of the log.
func (l *managementLiar) council(w *codec.Writer, kind Kind, cycle int64, truth []byte) {
	var c message.Council
	c.Parse(truth)
	c.Approves = codec.Digest{}
	c.Proposal = nil
	c.Piece = message.Piece{}
	if kind != Reset {
		c.Approves, c.Proposal = codec.Sum(slices.Concat(c.Head[:], l.entry(cycle-1))), l.entry(cycle)
	}
	c.Write(w)
}

// ballots go to as many guards as a frame has room for, starting with another each time.
func (l *managementLiar) ballots(w *codec.Writer, kind Kind, cycle int64) {
	for i := range l.reports {
		sw := (i + int(cycle%int64(len(l.reports)))) % len(l.reports)
		r := &l.reports[sw]
		table := guard.Table{Version: r.Base + 1}.Bytes()
		leader := r.Cells[r.Leader()]
		b := voter.Ballot{Seq: r.Seq, Basis: r.Base + 1}
		switch {
		case len(*w)+guard.BallotOverhead+len(table) > servicespec.MaxBytes:
			return
		case kind == Reset && r.Suspended:
			b.Mark = voter.Reset
		case r.Cells[l.self].Mark != voter.Empty && r.Cells[l.self].Mark != voter.TimedOut:
			continue
		case l.topo.Managers.Voter == topology.NBuffer || r.Leader() == l.self:
			b.Mark = voter.Writing
			b.Total = len(table)
			b.Data = table
		case leader.Mark != voter.Proposed:
			b.Mark = voter.TimedOut
		case leader.Digest == codec.Sum(table):
			b.Mark, b.Digest = voter.Agreed, leader.Digest
		default:
			b.Mark, b.Digest = voter.Disagreed, leader.Digest
		}
		guard.WriteBallot(w, sw, b)
	}
}
