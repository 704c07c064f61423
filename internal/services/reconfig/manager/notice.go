package manager

import "github.com/xtplan/xtplan/internal/services/reconfig/message"

const (
	recentEntries    = 4   // how many of the latest entries every notice repeats
	maxNoticeEntries = 128 // the most entries that fit in one notice
)

// notice returns this cycle's notice. It carries the latest entries or, in every other
// cycle, the entries that a lagging manager or requester lacks.
func (m *Manager) notice() *message.Notice {
	l := m.ledger
	n := &message.Notice{Move: l.Move, LogLength: l.Len(), FirstIndex: l.Len()}
	for room := message.NoticeRoom; n.FirstIndex > max(0, l.Len()-recentEntries); n.FirstIndex-- {
		room -= message.EntryOverhead + len(l.At(n.FirstIndex-1))
		if room < 0 {
			break
		}
	}
	if m.cycle%2 == 1 {
		n.FirstIndex = m.laggingLogLength(n.FirstIndex)
	}
	for i := n.FirstIndex; i < min(l.Len(), n.FirstIndex+maxNoticeEntries); i++ {
		n.Entries = append(n.Entries, l.At(i))
	}
	return n
}

// laggingLogLength returns the length of some manager's or requester's log that is shorter
// than limit, or else limit. A receiver needs f+1 equal copies of an entry, so all correct
// managers must pick the same log; they do, because the lengths arrive over ordered pipes.
// The order depends only on the cycle, so a faulty node cannot take another's turn.
func (m *Manager) laggingLogLength(limit int) int {
	all := int64(len(m.consensusMessages) + len(m.requestMessages))
	for i := range all {
		length, cycle := 0, int64(0)
		if sender := int((m.cycle/2 + i) % all); sender < len(m.consensusMessages) {
			length = m.consensusMessages[sender].message.LogLength
			cycle = m.consensusMessages[sender].cycle
		} else {
			h := &m.requestMessages[sender-len(m.consensusMessages)]
			length, cycle = h.message.LogLength, h.cycle
		}
		if cycle == m.cycle && length < limit {
			return length
		}
	}
	return limit
}
