package manager

import "github.com/xtplan/xtplan/internal/services/reconfig/message"

// Of a notice: the latest entries that it repeats unasked, and the most that fit.
const (
	recent      = 4
	mostEntries = 128
)

// notice gives the latest entries, and in every other cycle those that someone lacks.
func (m *Manager) notice() *message.Notice {
	l := m.ledger
	n := &message.Notice{Move: l.Move, Length: l.Len(), First: l.Len()}
	for room := message.NoticeRoom; n.First > max(0, l.Len()-recent); n.First-- {
		if room -= message.EntryOverhead + len(l.At(n.First-1)); room < 0 {
			break
		}
	}
	if m.cycle%2 == 1 {
		n.First = m.shorterThan(n.First)
	}
	for i := n.First; i < min(l.Len(), n.First+mostEntries); i++ {
		n.Entries = append(n.Entries, l.At(i))
	}
	return n
}

// shorterThan gives the length of someone's log that is, or else the limit. They
// told it over ordered pipes, so all correct managers pick the same, as it takes
// f+1. Who comes first depends on the cycle alone, so no one can take another's turn.
func (m *Manager) shorterThan(limit int) int {
	all := int64(len(m.councils) + len(m.petitions))
	for i := range all {
		length, cycle := 0, int64(0)
		if who := int((m.cycle/2 + i) % all); who < len(m.councils) {
			length = m.councils[who].message.Length
			cycle = m.councils[who].cycle
		} else {
			h := &m.petitions[who-len(m.councils)]
			length, cycle = h.message.Length, h.cycle
		}
		if cycle == m.cycle && length < limit {
			return length
		}
	}
	return limit
}
