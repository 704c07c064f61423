package manager

import (
	"math/bits"
	"slices"

	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
)

// nextEntry returns the entry that this manager would propose as leader, or nil.
func (m *Manager) nextEntry() *ledger.Entry {
	var voteErrors []ledger.VoteError
	for sw := range m.guards {
		if x, ok := m.diagnose(sw); ok && len(voteErrors) < ledger.MaxErrors {
			voteErrors = append(voteErrors, x)
		}
	}
	if voteErrors != nil {
		return &ledger.Entry{Kind: ledger.Errors, Errors: voteErrors}
	}
	for q, by := range m.quorumRequests {
		if reason, known := m.refusalReason(q); known && reason == "" {
			return &ledger.Entry{Kind: ledger.Accepted, Request: q, RequestedBy: by}
		} else if known {
			return &ledger.Entry{Kind: ledger.Refused, Request: q, RequestedBy: by, Reason: reason}
		}
	}
	lagging := m.laggingSwitches()
	for _, kind := range []ledger.Kind{ledger.Moved, ledger.Retired, ledger.Abandoned, ledger.Done} {
		if m.ledger.CanAppend(kind) && m.stepDue(kind, lagging) {
			return &ledger.Entry{Kind: kind, LaggingSwitches: lagging}
		}
	}
	return nil
}

// approves checks a leader's proposal against what this manager has observed itself.
func (m *Manager) approves(e *ledger.Entry) bool {
	if e == nil || !m.ledger.CanAppend(e.Kind) {
		return false
	}
	switch e.Kind {
	case ledger.Errors:
		return len(e.Errors) > 0 && !slices.ContainsFunc(e.Errors, func(x ledger.VoteError) bool {
			// More ballots may have arrived since the leader's diagnosis, but none can have been withdrawn.
			mine, ok := m.diagnose(x.Switch)
			return !ok || x.Seq != mine.Seq || x.ProvedFaulty&^mine.ProvedFaulty != 0 ||
				x.ProvedFaulty == 0 && mine.ProvedFaulty != 0
		})
	case ledger.Accepted, ledger.Refused:
		// A faulty requester may have withdrawn since the proposal, so f+1 must still be making the request.
		if e.RequestedBy&^m.requestersOf(e.Request) != 0 || bits.OnesCount64(e.RequestedBy) < m.f+1 ||
			e.LaggingSwitches != nil {
			return false
		}
		reason, known := m.refusalReason(e.Request)
		return known && e.Reason == reason && (e.Kind == ledger.Accepted) == (reason == "")
	}
	unlisted := func(sw int) bool { return !slices.Contains(e.LaggingSwitches, sw) }
	return !slices.ContainsFunc(m.laggingSwitches(), unlisted) && m.stepDue(e.Kind, e.LaggingSwitches)
}

// requestersOf returns the bit set of the requesters that made request q in the last cycle.
func (m *Manager) requestersOf(q ledger.Request) (by uint64) {
	for i, p := range receivedIn(m.requestMessages, m.cycle) {
		for _, pending := range p.Requests {
			if pending.Request == q && m.ledger.Unanswered(q, pending.SinceLogLength) {
				by |= 1 << i
			}
		}
	}
	return by
}

// quorumRequests yields the requests that at least f+1 requesters make, unless a request is
// in progress. The requester that is served first rotates with the length of the log.
func (m *Manager) quorumRequests(yield func(q ledger.Request, by uint64) bool) {
	for i := range m.requestMessages {
		h := &m.requestMessages[(i+m.ledger.Len())%len(m.requestMessages)]
		if h.cycle != m.cycle || m.ledger.Current != nil {
			continue
		}
		for _, pending := range h.message.Requests {
			if by := m.requestersOf(pending.Request); bits.OnesCount64(by) >= m.f+1 && !yield(pending.Request, by) {
				return
			}
		}
	}
}
