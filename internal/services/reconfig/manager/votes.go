package manager

import (
	"math/bits"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
	"github.com/xtplan/xtplan/planner/topology"
)

// guardState is what a manager knows about one guard.
type guardState struct {
	guard.Report
	scratch         guard.Report // the buffer that the next report is parsed into
	lastReportCycle int64        // the cycle in which the last report arrived

	table *table // the table that the guard should have
	// These are the cycles in which this manager first took part in the present vote,
	// and first saw it suspended. Each is 0 until then.
	joinedVoteCycle, suspendedCycle int64
	failedVotes                     int // consecutive votes that did not change the table
}

func newGuardState(managers int) (w guardState) {
	w.Cells = make([]voter.Cell, managers)
	w.scratch.Cells = make([]voter.Cell, managers)
	return w
}

func (w *guardState) receiveReport(message []byte, cycle int64) {
	if !w.scratch.Parse(message) || w.scratch.Cycle <= w.Cycle {
		return
	}
	if w.scratch.Seq != w.Seq {
		w.joinedVoteCycle = 0
		w.suspendedCycle = 0
		w.failedVotes = w.failedVotes + 1
	}
	if w.scratch.Version != w.Version {
		w.failedVotes = 0
	}
	w.Report, w.scratch = w.scratch, w.Report
	w.lastReportCycle = cycle
	if w.Suspended && w.suspendedCycle == 0 {
		w.suspendedCycle = cycle
	}
}

// tableToVoteFor returns the table to vote for at a guard, or nil. The table depends only on
// the log (Midir's P.3). Each step is logged only after the previous step, which fixes the
// order of the votes.
func (m *Manager) tableToVoteFor(sw int) *table {
	w := &m.guards[sw]
	if w.Cycle == 0 || w.Version >= m.ledger.Versions[sw] || m.cycle-w.lastReportCycle > guardTimeoutCycles {
		return nil
	}
	return m.tableOf(sw)
}

// writeBallots fills one frame with ballots: first those without data, then parts of tables.
// The guard that comes first rotates with the cycle, in the same way at all managers.
func (m *Manager) writeBallots(message *codec.Writer) {
	for _, writing := range []bool{false, true} {
		for i := range m.guards {
			sw := (i + int(m.cycle%int64(len(m.guards)))) % len(m.guards)
			room := servicespec.MaxBytes - len(*message) - guard.BallotOverhead
			if b := m.ballot(sw); b.Mark != voter.Empty && (b.Mark == voter.Writing) == writing && room > 0 {
				b.Data = b.Data[:min(len(b.Data), room)]
				guard.WriteBallot(message, sw, b)
			}
		}
	}
}

// ballot returns this manager's next ballot for a guard. Its mark is Empty if there is nothing to send.
func (m *Manager) ballot(sw int) voter.Ballot {
	w, t := &m.guards[sw], m.tableToVoteFor(sw)
	mine, leader := w.Cells[m.self], w.Cells[w.Leader()]
	b := voter.Ballot{Seq: w.Seq, Basis: m.ledger.Versions[sw]}
	if t != nil && w.joinedVoteCycle == 0 {
		w.joinedVoteCycle = m.cycle
	}
	switch {
	case w.Suspended && m.ledger.ErrorLogged(sw, w.Seq): // reset only after the evidence is logged (P.5)
		b.Mark = voter.Reset
	case t == nil || mine.Mark != voter.Empty && mine.Mark != voter.Writing && mine.Mark != voter.TimedOut:
	case !m.singleBuffer() || w.Leader() == m.self:
		if mine.Basis == b.Basis {
			b.Offset = min(mine.BytesWritten, len(t.bytes))
		}
		b.Mark = voter.Writing
		b.Total = len(t.bytes)
		b.Data = t.bytes[b.Offset:]
	case leader.Mark == voter.Proposed && leader.Digest == t.digest:
		b.Mark, b.Digest = voter.Agreed, t.digest
	case leader.Mark == voter.Proposed:
		b.Mark, b.Digest = voter.Disagreed, leader.Digest
	case mine.Mark == voter.Empty &&
		(m.leaderPresumedFaulty(w.Leader()) || m.cycle-w.joinedVoteCycle > m.voteTimeoutCycles(w)):
		b.Mark = voter.TimedOut
	}
	if (b.Mark == voter.Writing || b.Mark == voter.Agreed) && !t.voteReported {
		t.voteReported = true
		m.cfg.OnVote(sw, t.version, t.digest)
	}
	return b
}

func (m *Manager) singleBuffer() bool {
	return m.cfg.Plan.Topology.Managers.Voter == topology.SingleBuffer
}

// leaderPresumedFaulty reports whether a vote's leader is proved faulty or silent, and so is not worth waiting for.
func (m *Manager) leaderPresumedFaulty(leader int) bool {
	proved := m.ledger.ProvedFaulty
	return proved>>leader&1 == 1 && bits.OnesCount64(proved) <= m.f || m.consensusMessages[leader].cycle < m.cycle-2
}

// voteTimeoutCycles is how many cycles a vote may take. It allows twice the time to send all
// outstanding tables, and doubles, up to three times, whenever every manager has led a failed vote.
func (m *Manager) voteTimeoutCycles(w *guardState) int64 {
	outstandingBytes := 0
	for sw := range m.guards {
		if t := m.tableToVoteFor(sw); t != nil {
			outstandingBytes += len(t.bytes) + guard.BallotOverhead
		}
	}
	return int64(6+2*outstandingBytes/servicespec.MaxBytes) << min(w.failedVotes/len(m.consensusMessages), 3)
}
