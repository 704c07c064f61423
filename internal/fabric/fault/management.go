package fault

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// managementFalsifier falsifies the managers' messages. It tries to empty every switch's table, and to
// cut off the last sensor of the first task. An empty table cannot cause a forwarding loop, so even a
// falsification that wins the vote is safe on real switches.
type managementFalsifier struct {
	topo         *topology.Topology
	service      *servicespec.Service
	self         int            // the node's index among the managers, or -1
	switchByPipe map[int]int    // by pipe: the index of the switch whose guard reports on it
	reports      []guard.Report // by switch: its guard's latest report
	cutOff       ledger.Request // the request to cut off the sensor
}

func newManagementFalsifier(p *plan.Plan, s *servicespec.Service, name string) *managementFalsifier {
	topo := p.Topology
	mf := &managementFalsifier{topo: topo, service: s, self: slices.Index(topo.Managers.Nodes, name)}
	var guards []string
	for _, sw := range p.Switches {
		guards = append(guards, servicespec.GuardName(sw.Name))
		mf.reports = append(mf.reports, guard.Report{
			State: voter.State{Cells: make([]voter.Cell, len(topo.Managers.Nodes))},
		})
	}
	sensors := protospec.Senders(&topo.Tasks[0], &p.Tasks[0])
	mf.switchByPipe = message.SenderIndexByPipe(s, servicespec.Report, guards)
	mf.cutOff.Node = slices.IndexFunc(topo.Nodes, func(n topology.Node) bool {
		return n.Name == sensors[len(sensors)-1]
	})
	return mf
}

func (mf *managementFalsifier) Observe(pipe int, message []byte) {
	if sw, isReport := mf.switchByPipe[pipe]; isReport {
		mf.reports[sw].Parse(message)
	}
}

func (mf *managementFalsifier) Falsify(kind Kind, cycle int64, index int, correct []byte) []byte {
	var w codec.Writer
	switch name := mf.service.Pipes[index].Name; {
	case name == servicespec.Vote:
		mf.falsifyBallots(&w, kind, cycle)
	case name == servicespec.Consensus:
		mf.falsifyLogMessage(&w, kind, cycle, correct)
	case kind == Reset:
		return correct
	case name == servicespec.Notice:
		var n message.Notice
		n.Parse(correct)
		n.Move = ledger.Move{Before: n.Move.After, After: (n.Move.After + 3) % servicespec.Banks, From: cycle}
		n.FirstIndex, n.LogLength, n.Entries = n.LogLength, n.LogLength+1, [][]byte{mf.falseEntry(cycle)}
		n.Write(&w)
	case name == servicespec.Request:
		const always = 1 << 30
		bogus := message.PackedPlan{Digest: codec.Sum(nil), Data: []byte("no plan")}
		install := ledger.Request{Verb: ledger.Install, Plan: bogus.Digest}
		asks := []message.PendingRequest{
			{Request: mf.cutOff, SinceLogLength: always}, {Request: install, SinceLogLength: always},
		}
		(&message.RequestMessage{Piece: bogus.Piece(0), Requests: asks}).Write(&w)
	}
	return w
}

// falseEntry returns a log entry which claims that all requesters asked to cut off the sensor.
func (mf *managementFalsifier) falseEntry(cycle int64) []byte {
	return (&ledger.Entry{
		Kind:        ledger.Accepted,
		Cycle:       cycle,
		Request:     mf.cutOff,
		RequestedBy: 1<<len(mf.topo.Managers.Requesters) - 1,
	}).Bytes()
}

// falsifyLogMessage makes the manager approve and propose only false log entries. Under a
// Reset fault it approves nothing, so that no error is written to the log.
func (mf *managementFalsifier) falsifyLogMessage(w *codec.Writer, kind Kind, cycle int64, correct []byte) {
	var c message.ConsensusMessage
	c.Parse(correct)
	c.Approves = codec.Digest{}
	c.Proposal = nil
	c.Piece = message.Piece{}
	if kind != Reset {
		c.Approves, c.Proposal = codec.Sum(slices.Concat(c.Head[:], mf.falseEntry(cycle-1))), mf.falseEntry(cycle)
	}
	c.Write(w)
}

// falsifyBallots writes ballots for as many guards as fit in a frame. It starts with another guard in each cycle.
func (mf *managementFalsifier) falsifyBallots(w *codec.Writer, kind Kind, cycle int64) {
	for i := range mf.reports {
		sw := (i + int(cycle%int64(len(mf.reports)))) % len(mf.reports)
		r := &mf.reports[sw]
		table := guard.Table{Version: r.BaseVersion + 1}.Bytes()
		leader := r.Cells[r.Leader()]
		b := voter.Ballot{Seq: r.Seq, Basis: r.BaseVersion + 1}
		switch {
		case len(*w)+guard.BallotOverhead+len(table) > servicespec.MaxBytes:
			return
		case kind == Reset && r.Suspended:
			b.Mark = voter.Reset
		case r.Cells[mf.self].Mark != voter.Empty && r.Cells[mf.self].Mark != voter.TimedOut:
			continue
		case mf.topo.Managers.Voter == topology.NBuffer || r.Leader() == mf.self:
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
