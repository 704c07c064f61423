package ledger

import (
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/planner/plan"
)

// BankedPlan names a plan and the bank of ids that it uses.
type BankedPlan struct {
	Plan codec.Digest // zero for the plan that the network started with
	Bank int
}

// Move announces that senders change from one bank of ids to another.
type Move struct {
	Before, After int
	From          int64 // task cycles that start in or after this cycle of the managers use After
}

// MoveLeadCycles is how many cycles after its log entry a move takes effect. Each of those
// cycles is another chance for a node to receive the notice, in case a manager's host stalls.
const MoveLeadCycles = 6

// Ledger is the log, and the state of the network that is derived from it.
type Ledger struct {
	plan    *plan.Plan
	entries [][]byte
	heads   []codec.Digest // heads[n] is the hash chain over the first n entries

	// Current is the Accepted entry of the request in progress, or nil. Stage is that request's latest entry.
	Current, Stage *Entry
	Quarantined    []int       // node indexes, in ascending order
	Live           BankedPlan  // the plan that senders use
	Inactive       *BankedPlan // during an install, the other plan in the tables: first the new one, then the old
	Move           Move
	Installs       int      // how many installs were accepted
	Versions       []uint64 // by switch: the version that its table should have
	ProvedFaulty   uint64   // bit i is set if manager i was proved faulty

	lastBank          int                         // the bank that was last given to a plan
	bankFreedVersions [servicespec.Banks][]uint64 // by bank and switch: the first version without that bank's last plan
	nextErrorSeq      []uint64                    // by switch: one more than the Seq of its last logged error
	answeredAt        map[Request]int             // the log's length just after each request's last answer
}

// New makes the empty log of a network that starts with p.
func New(p *plan.Plan) *Ledger {
	return &Ledger{
		plan: p, heads: []codec.Digest{{}}, answeredAt: map[Request]int{},
		Versions: make([]uint64, len(p.Switches)), nextErrorSeq: make([]uint64, len(p.Switches)),
	}
}

// Len returns the number of entries.
func (l *Ledger) Len() int { return len(l.entries) }

// At returns the encoded entry with that index.
func (l *Ledger) At(index int) []byte { return l.entries[index] }

// Head returns the hash chain over the first n entries.
func (l *Ledger) Head(n int) codec.Digest { return l.heads[n] }

// HeadWith returns the head that the log would have after appending entry.
func (l *Ledger) HeadWith(entry []byte) codec.Digest {
	return codec.Sum(slices.Concat(l.heads[l.Len()][:], entry))
}

// Unanswered reports whether q has been neither accepted nor refused since the log had
// that length. This makes a repeated or replayed request count only once.
func (l *Ledger) Unanswered(q Request, since int) bool { return l.answeredAt[q] <= since }

// ErrorLogged reports whether the switch's last logged error is for the vote numbered seq.
func (l *Ledger) ErrorLogged(sw int, seq uint64) bool { return l.nextErrorSeq[sw] == seq+1 }

// NextBank returns the bank that the next plan will use. If an earlier plan used that bank,
// versions holds, by switch, the first table version without the earlier plan's rules.
func (l *Ledger) NextBank() (bank int, versions []uint64) {
	bank = (l.lastBank + 1) % servicespec.Banks
	if bank == l.Live.Bank { // every plan since the live one was abandoned
		bank = (bank + 1) % servicespec.Banks
	}
	return bank, l.bankFreedVersions[bank]
}

// CanAppend reports whether an entry of that kind may come next.
func (l *Ledger) CanAppend(kind Kind) bool {
	switch {
	case kind == Errors:
		return true
	case l.Current == nil:
		return kind == Accepted || kind == Refused
	case l.Current.Request.Verb != Install || l.Stage.Kind == Retired || l.Stage.Kind == Abandoned:
		return kind == Done
	case l.Stage.Kind == Accepted:
		return kind == Moved || kind == Abandoned
	}
	return kind == Retired
}

// Append adds an entry and returns it decoded. It returns nil if the entry is malformed or may not come next.
func (l *Ledger) Append(data []byte) *Entry {
	e := l.Parse(data)
	if e == nil || !l.CanAppend(e.Kind) {
		return nil
	}
	l.heads = append(l.heads, l.HeadWith(data))
	l.entries = append(l.entries, slices.Clone(data))
	switch e.Kind {
	case Refused:
		l.answeredAt[e.Request] = l.Len()
	case Accepted:
		l.answeredAt[e.Request] = l.Len()
		l.Current = e
		l.Stage = e
		l.applyAccepted(e.Request)
	case Moved:
		l.Stage = e
		l.Live, *l.Inactive = *l.Inactive, l.Live
		l.Move = Move{Before: l.Inactive.Bank, After: l.Live.Bank, From: e.Cycle + MoveLeadCycles}
	case Retired, Abandoned:
		l.bumpVersions()
		l.Stage = e
		l.bankFreedVersions[l.Inactive.Bank] = slices.Clone(l.Versions)
		l.Inactive = nil
	case Done:
		l.Current, l.Stage = nil, nil
	case Errors:
		for _, x := range e.Errors {
			l.nextErrorSeq[x.Switch] = x.Seq + 1
			l.ProvedFaulty |= x.ProvedFaulty
		}
	}
	return e
}

func (l *Ledger) applyAccepted(q Request) {
	if q.Verb == Install {
		bank, _ := l.NextBank()
		l.Inactive = &BankedPlan{q.Plan, bank}
		l.lastBank = bank
		l.Installs++
		l.bumpVersions()
		return
	}
	node := l.plan.Topology.Nodes[q.Node]
	l.Quarantined = slices.DeleteFunc(l.Quarantined, func(n int) bool { return n == q.Node })
	if q.Verb == Quarantine {
		l.Quarantined = append(l.Quarantined, q.Node)
		slices.Sort(l.Quarantined)
	} else if i := slices.Index(l.plan.Topology.Managers.Nodes, node.Name); i >= 0 {
		l.ProvedFaulty &^= 1 << i
	}
	for i, sw := range l.plan.Switches {
		if slices.ContainsFunc(sw.Ports, func(p plan.Port) bool { return p.Peer == node.Name }) {
			l.Versions[i]++
		}
	}
}

// bumpVersions increments the table version of every switch.
func (l *Ledger) bumpVersions() {
	for i := range l.Versions {
		l.Versions[i]++
	}
}

// AlreadySatisfied reports whether the network is already in the state that q asks for.
func (l *Ledger) AlreadySatisfied(q Request) bool {
	if q.Verb == Install {
		return l.Live.Plan == q.Plan
	}
	return slices.Contains(l.Quarantined, q.Node) == (q.Verb == Quarantine)
}
