package manager

import (
	"slices"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
)

// leader returns the manager that may propose in that cycle. The role rotates every cycle,
// so a faulty leader wastes only its own turns.
func (m *Manager) leader(cycle int64) int { return int(cycle % int64(len(m.consensusMessages))) }

// consensusMessage builds this cycle's message to the other managers. It approves the last
// cycle's proposal if that is valid. Otherwise, if this manager leads, it proposes the next entry.
func (m *Manager) consensusMessage(cycle int64) *message.ConsensusMessage {
	l := m.ledger
	c := &message.ConsensusMessage{
		LogLength: l.Len(), Head: l.Head(l.Len()), MissingPlan: m.plans.firstMissing(m.neededPlans()),
	}
	switch {
	case !m.active:
		return c
	case m.pendingProposal != nil && m.approves(l.Parse(m.pendingProposal)):
		c.Approves = l.HeadWith(m.pendingProposal)
	case m.leader(cycle) == m.self:
		if e := m.nextEntry(); e != nil {
			e.Cycle = cycle
			c.Proposal = e.Bytes()
			return c // the frame has no room for a piece as well
		}
	}
	c.Piece = m.servePlan()
	return c
}

// closeConsensusRound ends one cycle of agreement on the log. An entry needs f+1 approvals,
// so that at least one comes from a correct manager (Midir's P.4).
func (m *Manager) closeConsensusRound() {
	if m.pendingProposal != nil {
		head := m.ledger.HeadWith(m.pendingProposal)
		approvals := 0
		for _, c := range receivedIn(m.consensusMessages, m.cycle) {
			if c.Approves == head {
				approvals++
			}
		}
		if approvals >= m.f+1 {
			m.appendEntry(m.pendingProposal)
		}
	}
	m.catchUp()
	m.pendingProposal = nil
	if h := &m.consensusMessages[m.leader(m.cycle)]; h.cycle == m.cycle && h.message.LogLength == m.ledger.Len() {
		if e := m.ledger.Parse(h.message.Proposal); e != nil && e.Cycle == m.cycle {
			m.pendingProposal = slices.Clone(h.message.Proposal)
		}
	}
}

func (m *Manager) appendEntry(entry []byte) (ok bool) {
	e := m.ledger.Append(entry)
	if e == nil {
		return false
	}
	if m.cfg.Store != nil {
		m.cfg.Store.SaveEntry(m.ledger.Len()-1, entry)
	}
	m.cfg.OnEntry(m.ledger, e)
	return true
}

// catchUp copies missed entries from the other managers' notices, and decides whether this manager is active.
func (m *Manager) catchUp() {
	if m.forked() {
		m.discardLog()
	}
	for entry := m.follower.Entry(m.ledger.Len()); entry != nil; entry = m.follower.Entry(m.ledger.Len()) {
		if !m.appendEntry(entry) {
			m.discardLog() // a correct manager has this entry next, so the local log has diverged
			break
		}
	}
	ahead := 0
	for _, c := range receivedIn(m.consensusMessages, m.cycle) {
		if c.LogLength > m.ledger.Len() {
			ahead++
		}
	}
	m.active = ahead <= m.f
}

func (m *Manager) discardLog() {
	m.ledger = ledger.New(m.cfg.Plan)
	for i := range m.guards {
		m.guards[i].table = nil
	}
}

// forked reports whether f+1 managers share a log that is not a prefix of the local one.
// That happens only if frames were delayed past their window, or the store was damaged.
func (m *Manager) forked() bool {
	for _, c := range receivedIn(m.consensusMessages, m.cycle) {
		if c.LogLength > m.ledger.Len() || c.Head == m.ledger.Head(c.LogLength) {
			continue
		}
		same := 0
		for _, other := range receivedIn(m.consensusMessages, m.cycle) {
			if other.LogLength == c.LogLength && other.Head == c.Head {
				same++
			}
		}
		if same > m.f {
			return true
		}
	}
	return false
}
