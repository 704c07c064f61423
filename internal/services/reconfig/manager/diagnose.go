package manager

import (
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
)

// diagnose returns the error-log entry for a suspended guard, once its vote has been won,
// lost or has timed out. If faulty managers suspend a guard between requests, that is
// logged only when the guard next needs a table, so that they cannot fill the log.
func (m *Manager) diagnose(sw int) (x ledger.VoteError, ready bool) {
	g := &m.guards[sw]
	if !g.Suspended || m.ledger.ErrorLogged(sw, g.Seq) || !g.Applied && m.tableToVoteFor(sw) == nil {
		return x, false
	}
	lost := g.Count(voter.Disagreed, voter.TimedOut) > m.f || g.Count(voter.Proposed) == len(g.Cells)
	t := m.tableOf(sw)
	if t == nil || !g.Applied && !lost && m.cycle-max(g.suspendedCycle, g.joinedVoteCycle) <= m.voteTimeoutCycles(g) {
		return x, false
	}
	x = ledger.VoteError{Switch: sw, Seq: g.Seq}
	for i, c := range g.Cells {
		if m.provesFaulty(g, c, t) {
			x.ProvedFaulty |= 1 << i
		}
	}
	return x, true
}

// provesFaulty reports whether no correct manager could have left cell c. An empty cell
// proves nothing, because a switch may have dropped the ballot. Nor does a vote for a table
// that was right before the log grew. A follower is responsible only for the leader's digest:
// after a guard restarts, the leader can propose the same digest with another basis.
func (m *Manager) provesFaulty(g *guardState, c voter.Cell, t *table) bool {
	wrong := func(p voter.Cell) bool {
		return p.Basis <= g.BaseVersion || p.Basis > t.version || p.Basis == t.version && p.Digest != t.digest
	}
	switch leader := g.Cells[g.Leader()]; c.Mark {
	case voter.Proposed:
		return wrong(c)
	case voter.Agreed:
		return wrong(voter.Cell{Basis: c.Basis, Digest: leader.Digest})
	case voter.Disagreed:
		return c.Basis == t.version && leader.Digest == t.digest
	}
	return false
}
