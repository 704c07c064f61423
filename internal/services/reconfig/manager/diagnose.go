package manager

import (
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/voter"
)

// diagnose gives a suspended guard's entry for the error log, once its vote has
// been won, lost or given up. One that faulty managers suspend between requests
// waits until it is needed, so that they cannot fill the log.
func (m *Manager) diagnose(sw int) (x ledger.Error, ripe bool) {
	w := &m.watches[sw]
	if !w.Suspended || m.ledger.Logged(sw, w.Seq) || !w.Applied && m.wants(sw) == nil {
		return x, false
	}
	lost := w.Count(voter.Disagreed, voter.TimedOut) > m.f || w.Count(voter.Proposed) == len(w.Cells)
	t := m.tableOf(sw)
	if t == nil || !w.Applied && !lost && m.cycle-max(w.disputed, w.engaged) <= m.turn(w) {
		return x, false
	}
	x = ledger.Error{Switch: sw, Seq: w.Seq}
	for i, c := range w.Cells {
		if m.proves(w, c, t) {
			x.Proved |= 1 << i
		}
	}
	return x, true
}

// proves reports whether no correct manager could have left that cell. Silence
// proves nothing, as a switch may have dropped the ballot. Nor does a table that
// was the right one before the log moved on. A follower answers for the
// leader's digest alone: after a guard's restart, the leader can give it another basis.
func (m *Manager) proves(w *watch, c voter.Cell, t *table) bool {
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
