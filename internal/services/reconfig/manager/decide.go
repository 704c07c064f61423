package manager

import (
	"math/bits"
	"slices"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
)

// nextEntry returns the entry that this manager would propose as leader, or nil.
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

// approves checks a leader's proposal against what this manager has observed itself.
func (m *Manager) endorses(e *ledger.Entry) bool {
	if e == nil || !m.ledger.Follows(e.Kind) {
		return false
	}
	switch e.Kind {
	case ledger.Errors:
		return len(e.Errors) > 0 && !slices.ContainsFunc(e.Errors, func(x ledger.Error) bool {
			// More ballots may have arrived since the leader's diagnosis, but none can have been withdrawn.
			mine, ok := m.diagnose(x.Switch)
			return !ok || x.Seq != mine.Seq || x.Proved&^mine.Proved != 0 || x.Proved == 0 && mine.Proved != 0
		})
	case ledger.Accepted, ledger.Refused:
		// A faulty requester may have withdrawn since the proposal, so f+1 must still be making the request.
		if e.By&^m.askers(e.Request) != 0 || bits.OnesCount64(e.By) < m.f+1 || e.Behind != nil {
			return false
		}
		reason, known := m.judge(e.Request)
		return known && e.Reason == reason && (e.Kind == ledger.Accepted) == (reason == "")
	}
	unlisted := func(sw int) bool { return !slices.Contains(e.Behind, sw) }
	return !slices.ContainsFunc(m.behind(), unlisted) && m.due(e.Kind, e.Behind)
}

// requestersOf returns the bit set of the requesters that made request q in the last cycle.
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

// quorumRequests yields the requests that at least f+1 requesters make, unless a request is
// in progress. The requester that is served first rotates with the length of the log.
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
