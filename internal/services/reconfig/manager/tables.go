package manager

import (
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
)

// table is one version of a switch's table, encoded for voting.
type table struct {
	version uint64
	bytes   []byte
	digest  codec.Digest
	told    bool // whether Config.OnVote has been called for it
}

// tableOf returns the table that the log prescribes for a switch. It returns nil until
// this manager has validated every plan in that table itself.
func (m *Manager) tableOf(sw int) *table {
	w, l := &m.watches[sw], m.ledger
	if w.table != nil && w.table.version == l.Versions[sw] {
		return w.table
	}
	union := m.library.union(l.Live, l.Beside)
	if union == nil {
		return nil
	}
	bytes := guard.Table{
		Version: l.Versions[sw], Rules: transition.Without(&union.Switches[sw], m.quarantined()),
	}.Bytes()
	w.table = &table{version: l.Versions[sw], bytes: bytes, digest: codec.Sum(bytes)}
	return w.table
}

// neededPlans lists the plans that are in the tables, and then the first plan that is requested.
func (m *Manager) needed() []codec.Digest {
	plans := []codec.Digest{m.ledger.Live.Plan}
	if m.ledger.Beside != nil {
		plans = append(plans, m.ledger.Beside.Plan)
	}
	for q := range m.requests {
		if q.Verb == ledger.Install {
			return append(plans, q.Plan)
		}
	}
	return plans
}

// fetchPlans collects pieces of plans. From managers it accepts only pieces of the first
// missing plan. From requesters it accepts every piece; otherwise a faulty requester could
// keep changing which plan is needed, and so make the manager miss some pieces of each.
func (m *Manager) fetchPlans() {
	needed := m.needed()
	lacks := m.library.lacks(needed)
	for i, c := range spoken(m.councils, m.cycle) {
		if c.Piece.Digest == lacks {
			m.library.gather(i, c.Piece)
		}
	}
	for i, p := range spoken(m.petitions, m.cycle) {
		m.library.gather(len(m.councils)+i, p.Piece)
	}
	m.library.work(needed)
}

// servePlan returns the next piece of a plan that another manager lacks. It serves those managers in turn.
func (m *Manager) servePlan() message.Piece {
	var asking []int
	for i, c := range spoken(m.councils, m.cycle) {
		if m.library.books[c.Wants] != nil && c.Wants != (codec.Digest{}) {
			asking = append(asking, i)
		}
	}
	if asking == nil {
		return message.Piece{}
	}
	m.library.helped++
	b := m.library.books[m.councils[asking[m.library.helped%len(asking)]].message.Wants]
	b.served++
	return b.parcel.Piece(b.served)
}
