package manager

import (
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
)

// diagnose returns the error-log entry for a suspended guard, once its vote has been won,
// lost or has timed out. If faulty managers suspend a guard between requests, that is
// logged only when the guard next needs a table, so that they cannot fill the log.
func (m *Manager) diagnose(sw int) (x ledger.VoteError, ready bool) {
	w := &m.guards[sw]
	if !w.Suspended || m.ledger.ErrorLogged(sw, w.Seq) || !w.Applied && m.tableToVoteFor(sw) == nil {
		return x, false
	}
	lost := w.Count(voter.Disagreed, voter.TimedOut) > m.f || w.Count(voter.Proposed) == len(w.Cells)
	t := m.tableOf(sw)
	if t == nil || !w.Applied && !lost && m.cycle-max(w.suspendedCycle, w.joinedVoteCycle) <= m.voteTimeoutCycles(w) {
		return x, false
	}
	x = ledger.VoteError{Switch: sw, Seq: w.Seq}
	for i, c := range w.Cells {
		if m.provesFaulty(w, c, t) {
			x.ProvedFaulty |= 1 << i
		}
	}
	return x, true
}

// provesFaulty reports whether no correct manager could have left cell c. An empty cell
// proves nothing, because a switch may have dropped the ballot. Nor does a vote for a table
// that was right before the log grew. A follower is responsible only for the leader's digest:
// after a guard restarts, the leader can propose the same digest with another basis.
func (m *Manager) provesFaulty(w *guardState, c voter.Cell, t *table) bool {
	wrong := func(p voter.Cell) bool {
		return p.Basis <= w.Base || p.Basis > t.version || p.Basis == t.version && p.Digest != t.digest
	}
	switch leader := w.Cells[w.Leader()]; c.Mark {
	case voter.Proposed:
		return wrong(c)
	case voter.Agreed:
		return wrong(voter.Cell{Basis: c.Basis, Digest: leader.Digest})
	case voter.Disagreed:
		return c.Basis == t.version && leader.Digest == t.digest
	}
	return false
}
