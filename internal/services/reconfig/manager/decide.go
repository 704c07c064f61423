package manager

import (
	"math/bits"
	"slices"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
)

// next is what this manager would have as the next entry, or nil.
func (m *Manager) next() *ledger.Entry {
	var errors []ledger.Error
	for sw := range m.watches {
		if x, ok := m.diagnose(sw); ok && len(errors) < ledger.MaxErrors {
			errors = append(errors, x)
		}
	}
	if errors != nil {
		return &ledger.Entry{Kind: ledger.Errors, Errors: errors}
	}
	for q, by := range m.requests {
		if reason, known := m.judge(q); known && reason == "" {
			return &ledger.Entry{Kind: ledger.Accepted, Request: q, By: by}
		} else if known {
			return &ledger.Entry{Kind: ledger.Refused, Request: q, By: by, Reason: reason}
		}
	}
	behind := m.behind()
	for _, kind := range []ledger.Kind{ledger.Moved, ledger.Retired, ledger.Abandoned, ledger.Done} {
		if m.ledger.Follows(kind) && m.due(kind, behind) {
			return &ledger.Entry{Kind: kind, Behind: behind}
		}
	}
	return nil
}

// endorses judges a leader's proposal by what this manager has seen itself.
func (m *Manager) endorses(e *ledger.Entry) bool {
	if e == nil || !m.ledger.Follows(e.Kind) {
		return false
	}
	switch e.Kind {
	case ledger.Errors:
		return len(e.Errors) > 0 && !slices.ContainsFunc(e.Errors, func(x ledger.Error) bool {
			// Ballots may have come between the leader's look and this one, but none has gone.
			mine, ok := m.diagnose(x.Switch)
			return !ok || x.Seq != mine.Seq || x.Proved&^mine.Proved != 0 || x.Proved == 0 && mine.Proved != 0
		})
	case ledger.Accepted, ledger.Refused:
		// A faulty requester may have stopped asking since; it takes f+1 that have not.
		if e.By&^m.askers(e.Request) != 0 || bits.OnesCount64(e.By) < m.f+1 || e.Behind != nil {
			return false
		}
		reason, known := m.judge(e.Request)
		return known && e.Reason == reason && (e.Kind == ledger.Accepted) == (reason == "")
	}
	unlisted := func(sw int) bool { return !slices.Contains(e.Behind, sw) }
	return !slices.ContainsFunc(m.behind(), unlisted) && m.due(e.Kind, e.Behind)
}

// askers is the set of requesters whose standing request this is.
func (m *Manager) askers(q ledger.Request) (by uint64) {
	for i, p := range spoken(m.petitions, m.cycle) {
		for _, ask := range p.Asks {
			if ask.Request == q && m.ledger.Fresh(q, ask.Since) {
				by |= 1 << i
			}
		}
	}
	return by
}

// requests gives those that f+1 requesters make, while none is under way. The
// requester that comes first rotates with the log.
func (m *Manager) requests(yield func(q ledger.Request, by uint64) bool) {
	for i := range m.petitions {
		h := &m.petitions[(i+m.ledger.Len())%len(m.petitions)]
		if h.cycle != m.cycle || m.ledger.Current != nil {
			continue
		}
		for _, ask := range h.message.Asks {
			if by := m.askers(ask.Request); bits.OnesCount64(by) >= m.f+1 && !yield(ask.Request, by) {
				return
			}
		}
	}
}
