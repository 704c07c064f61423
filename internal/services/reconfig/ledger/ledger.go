package ledger

import (
	"slices"
	"strings"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/planner/plan"
)

// Slot is a plan on one bank of ids.
type Slot struct {
	Plan codec.Digest // zero for the one that the network started with
	Bank int
}

// Move tells the nodes which bank of ids to use.
type Move struct {
	Before, After int
	From          int64 // tasks' cycles that start with or after this one of the managers use After
}

// MoveLead is how many cycles after its entry a move takes effect. Each is a chance
// for a node to hear of it, should a manager's host stall.
const MoveLead = 6

// Ledger is a log, and what follows from it.
type Ledger struct {
	plan    *plan.Plan
	entries [][]byte
	heads   []codec.Digest // of the log up to each length

	// Current is the request under way, or nil. Stage is its latest entry.
	Current, Stage *Entry
	Quarantined    []int // nodes, in order
	Live           Slot
	Beside         *Slot // the next plan or the last, while both are in the tables
	Move           Move
	Installs       int      // that were accepted
	Versions       []uint64 // of each switch's table
	Proved         uint64   // bit i: manager i is faulty

	lastBank int                         // that a plan was given
	vacated  [servicespec.Banks][]uint64 // by switch: the first version without each bank's last plan
	logged   []uint64                    // by switch: one more than the last Seq among the errors
	settled  map[Request]int             // the log's length just after each was last accepted or refused
}

// New makes the empty log of a network that starts with p.
func New(p *plan.Plan) *Ledger {
	return &Ledger{
		plan: p, heads: []codec.Digest{{}}, settled: map[Request]int{},
		Versions: make([]uint64, len(p.Switches)), logged: make([]uint64, len(p.Switches)),
	}
}

// Len is how many entries there are.
func (l *Ledger) Len() int { return len(l.entries) }

// At gives an entry's bytes.
func (l *Ledger) At(index int) []byte { return l.entries[index] }

// Head stands for the first n entries.
func (l *Ledger) Head(n int) codec.Digest { return l.heads[n] }

// HeadWith is what the head would be with one more entry.
func (l *Ledger) HeadWith(entry []byte) codec.Digest {
	return codec.Sum(slices.Concat(l.heads[l.Len()][:], entry))
}

// Fresh reports whether a request that was made at that length of the log has had
// no answer since. So a request that is repeated or replayed counts only once.
func (l *Ledger) Fresh(q Request, since int) bool { return l.settled[q] <= since }

// Logged reports whether the error log has that vote of a switch.
func (l *Ledger) Logged(sw int, seq uint64) bool { return l.logged[sw] == seq+1 }

// NextBank is the one that the next plan will take. Each switch is rid of the plan
// that had it before from the version given, if there was one.
func (l *Ledger) NextBank() (bank int, versions []uint64) {
	if bank = (l.lastBank + 1) % servicespec.Banks; bank == l.Live.Bank { // all the plans since were abandoned
		bank = (bank + 1) % servicespec.Banks
	}
	return bank, l.vacated[bank]
}

// Follows reports whether an entry of that kind can come next.
func (l *Ledger) Follows(kind Kind) bool {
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

// Append adds an entry and returns it, or gives nil if it is malformed or out of turn.
func (l *Ledger) Append(data []byte) *Entry {
	e := l.Parse(data)
	if e == nil || !l.Follows(e.Kind) {
		return nil
	}
	l.heads = append(l.heads, l.HeadWith(data))
	l.entries = append(l.entries, slices.Clone(data))
	switch e.Kind {
	case Refused:
		l.settled[e.Request] = l.Len()
	case Accepted:
		l.settled[e.Request], l.Current, l.Stage = l.Len(), e, e
		l.accept(e.Request)
	case Moved:
		l.Stage, l.Live, *l.Beside = e, *l.Beside, l.Live
		l.Move = Move{Before: l.Beside.Bank, After: l.Live.Bank, From: e.Cycle + MoveLead}
	case Retired, Abandoned:
		l.change("")
		l.Stage, l.vacated[l.Beside.Bank], l.Beside = e, slices.Clone(l.Versions), nil
	case Done:
		l.Current, l.Stage = nil, nil
	case Errors:
		for _, x := range e.Errors {
			l.logged[x.Switch] = x.Seq + 1
			l.Proved = l.Proved | x.Proved
		}
	}
	return e
}

func (l *Ledger) accept(q Request) {
	if q.Verb == Install {
		bank, _ := l.NextBank()
		l.Beside = &Slot{q.Plan, bank}
		l.lastBank = bank
		l.Installs = l.Installs + 1
		l.change("")
		return
	}
	node := l.plan.Topology.Nodes[q.Node]
	l.Quarantined = slices.DeleteFunc(l.Quarantined, func(n int) bool { return n == q.Node })
	if q.Verb == Quarantine {
		l.Quarantined = append(l.Quarantined, q.Node)
		slices.Sort(l.Quarantined)
	} else if i := slices.Index(l.plan.Topology.Managers.Nodes, node.Name); i >= 0 {
		l.Proved &^= 1 << i
	}
	l.change(node.Position + "@")
}

// change gives a new version to the switches whose names start so.
func (l *Ledger) change(prefix string) {
	for i, sw := range l.plan.Switches {
		if strings.HasPrefix(sw.Name, prefix) {
			l.Versions[i]++
		}
	}
}

// Holds reports whether the network already is as a request would have it.
func (l *Ledger) Holds(q Request) bool {
	if q.Verb == Install {
		return l.Live.Plan == q.Plan
	}
	return slices.Contains(l.Quarantined, q.Node) == (q.Verb == Quarantine)
}
