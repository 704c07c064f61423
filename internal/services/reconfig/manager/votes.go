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

func newGuardState(managers int) (g guardState) {
	g.Cells = make([]voter.Cell, managers)
	g.scratch.Cells = make([]voter.Cell, managers)
	return g
}

func (g *guardState) receiveReport(message []byte, cycle int64) {
	if !g.scratch.Parse(message) || g.scratch.Cycle <= g.Cycle {
		return
	}
	if g.scratch.Seq != g.Seq {
		g.joinedVoteCycle = 0
		g.suspendedCycle = 0
		g.failedVotes++
	}
	if g.scratch.Version != g.Version {
		g.failedVotes = 0
	}
	g.Report, g.scratch = g.scratch, g.Report
	g.lastReportCycle = cycle
	if g.Suspended && g.suspendedCycle == 0 {
		g.suspendedCycle = cycle
	}
}

// tableToVoteFor returns the table to vote for at a guard, or nil. The table depends only on
// the log (Midir's P.3). Each step is logged only after the previous step, which fixes the
// order of the votes.
func (m *Manager) tableToVoteFor(sw int) *table {
	g := &m.guards[sw]
	if g.Cycle == 0 || g.Version >= m.ledger.Versions[sw] || m.cycle-g.lastReportCycle > guardTimeoutCycles {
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
	g, t := &m.guards[sw], m.tableToVoteFor(sw)
	mine, leader := g.Cells[m.self], g.Cells[g.Leader()]
	b := voter.Ballot{Seq: g.Seq, Basis: m.ledger.Versions[sw]}
	if t != nil && g.joinedVoteCycle == 0 {
		g.joinedVoteCycle = m.cycle
	}
	switch {
	case g.Suspended && m.ledger.ErrorLogged(sw, g.Seq): // reset only after the evidence is logged (P.5)
		b.Mark = voter.Reset
	case t == nil || mine.Mark != voter.Empty && mine.Mark != voter.Writing && mine.Mark != voter.TimedOut:
	case !m.singleBuffer() || g.Leader() == m.self:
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
		(m.leaderPresumedFaulty(g.Leader()) || m.cycle-g.joinedVoteCycle > m.voteTimeoutCycles(g)):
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
func (m *Manager) voteTimeoutCycles(g *guardState) int64 {
	outstandingBytes := 0
	for sw := range m.guards {
		if t := m.tableToVoteFor(sw); t != nil {
			outstandingBytes += len(t.bytes) + guard.BallotOverhead
		}
	}
	return int64(6+2*outstandingBytes/servicespec.MaxBytes) << min(g.failedVotes/len(m.consensusMessages), 3)
}
