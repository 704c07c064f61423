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
	version      uint64
	bytes        []byte
	digest       codec.Digest
	voteReported bool // whether Config.OnVote has been called for it
}

// tableOf returns the table that the log prescribes for a switch. It returns nil until
// this manager has validated every plan in that table itself.
func (m *Manager) tableOf(sw int) *table {
	g, l := &m.guards[sw], m.ledger
	if g.table != nil && g.table.version == l.Versions[sw] {
		return g.table
	}
	union := m.plans.union(l.Live, l.Inactive)
	if union == nil {
		return nil
	}
	bytes := guard.Table{
		Version: l.Versions[sw], Rules: transition.WithoutEntryRules(&union.Switches[sw], m.quarantinedNames()),
	}.Bytes()
	g.table = &table{version: l.Versions[sw], bytes: bytes, digest: codec.Sum(bytes)}
	return g.table
}

// neededPlans lists the plans that are in the tables, and then the first plan that is requested.
func (m *Manager) neededPlans() []codec.Digest {
	plans := []codec.Digest{m.ledger.Live.Plan}
	if m.ledger.Inactive != nil {
		plans = append(plans, m.ledger.Inactive.Plan)
	}
	for q := range m.quorumRequests {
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
	needed := m.neededPlans()
	missing := m.plans.firstMissing(needed)
	for i, c := range receivedIn(m.consensusMessages, m.cycle) {
		if c.Piece.Digest == missing {
			m.plans.addPiece(i, c.Piece)
		}
	}
	for i, p := range receivedIn(m.requestMessages, m.cycle) {
		m.plans.addPiece(len(m.consensusMessages)+i, p.Piece)
	}
	m.plans.advance(needed)
}

// servePlan returns the next piece of a plan that another manager lacks. It serves those managers in turn.
func (m *Manager) servePlan() message.Piece {
	var lacking []int
	for i, c := range receivedIn(m.consensusMessages, m.cycle) {
		if m.plans.byDigest[c.MissingPlan] != nil && c.MissingPlan != (codec.Digest{}) {
			lacking = append(lacking, i)
		}
	}
	if lacking == nil {
		return message.Piece{}
	}
	m.plans.servingTurn++
	v := m.plans.byDigest[m.consensusMessages[lacking[m.plans.servingTurn%len(lacking)]].message.MissingPlan]
	v.piecesServed++
	return v.packed.Piece(v.piecesServed)
}
