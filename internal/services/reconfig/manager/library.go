package manager

import (
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
)

// planCache holds the plans that a manager needs, and validates one at a time.
type library struct {
	cfg     Config
	books   map[codec.Digest]*book
	gathers []message.Gather // by sender: the managers, then the requesters
	busy    chan *book       // delivers the result of the running validation; nil while none is running
	taken   int              // the sender whose copy was tried last
	helped  int              // counts the pieces served, to rotate among the managers that lack a plan

	slots  [2]ledger.Slot // the plans that cachedUnion was built from
	merged *plan.Plan
}

// validatedPlan is a received plan and the result of validating it.
type book struct {
	parcel message.Parcel
	plan   *plan.Plan            // nil if the plan does not parse or fails transition.CheckAlone
	reason string                // why the plan is refused; empty if it is acceptable
	lives  map[codec.Digest]bool // the live plans that it was validated against
	served int                   // how many pieces of it were sent to other managers
}

// sparePlans is how many plans are cached beyond those that are needed, because requests
// tend to alternate between the same few plans.
const spareBooks = 2

func newLibrary(cfg Config, senders int) library {
	return library{
		cfg:     cfg,
		books:   map[codec.Digest]*book{{}: {plan: cfg.Plan}},
		gathers: make([]message.Gather, senders),
	}
}

// firstMissing returns the first of the needed plans that is not cached, or zero.
func (l *library) lacks(needed []codec.Digest) codec.Digest {
	for _, digest := range needed {
		if l.books[digest] == nil {
			return digest
		}
	}
	return codec.Digest{}
}

func (l *library) gather(sender int, piece message.Piece) {
	if l.books[piece.Digest] == nil {
		l.gathers[sender].Add(piece)
	}
}

// verdict returns the reason to refuse a plan. It is known once the plan has been validated against the live one.
func (l *library) verdict(digest, live codec.Digest) (reason string, known bool) {
	if b := l.books[digest]; b != nil && b.lives[live] {
		return b.reason, true
	}
	return "", false
}

// advance starts the next validation, and caches the result of one that has ended.
// The first of the needed plans is the live one.
func (l *library) work(needed []codec.Digest) {
	for i := 0; l.busy == nil && i < len(needed); i++ {
		live := l.books[needed[0]]
		switch b := l.books[needed[i]]; {
		case i == 0 && b == nil:
			l.fetch(needed[0], codec.Digest{})
			return
		case live.plan == nil:
			return
		case b == nil:
			l.fetch(needed[i], needed[0])
		case i > 0 && needed[i] != (codec.Digest{}) && !b.lives[needed[0]]:
			l.check(b.parcel, needed[0])
		}
	}
	select {
	case b := <-l.busy:
		l.busy = nil
		if b != nil {
			l.shelve(b, needed)
		}
	default:
	}
}

// fetch starts validating a complete copy of the plan, from a sender or else from the store.
// It tries the senders in turn, so that a faulty one cannot keep the cache busy forever.
func (l *library) fetch(digest, live codec.Digest) {
	for range l.gathers {
		l.taken = (l.taken + 1) % len(l.gathers)
		if parcel, whole := l.gathers[l.taken].Take(digest); whole {
			l.check(parcel, live)
			return
		}
	}
	if l.cfg.Store != nil {
		if parcel, kept := l.cfg.Store.Parcel(digest); kept {
			l.check(parcel, live)
		}
	}
}

func (l *library) check(parcel message.Parcel, live codec.Digest) {
	done := make(chan *book, 1)
	first := l.cfg.Plan
	running := l.books[live].plan
	work := func() { done <- read(parcel, first, running, live, l.cfg.Store) }
	l.busy = done
	if l.cfg.Background != nil {
		l.cfg.Background(work)
	} else {
		work()
	}
}

// validatePlan unpacks and checks a plan. It returns nil if the file does not match its digest.
func read(parcel message.Parcel, first, running *plan.Plan, live codec.Digest, store Store) *book {
	file := parcel.Unpack()
	if file == nil {
		return nil
	}
	b := &book{parcel: parcel, lives: map[codec.Digest]bool{live: true}}
	p, err := plan.Parse("the plan", file)
	if err == nil {
		err = transition.CheckAlone(first, p)
	}
	// The plan is kept even if CheckBeside fails: after a restart the log's live plan is
	// validated against the first plan, with which it need not be compatible.
	if err == nil {
		b.plan = p
		err = transition.CheckBeside(running, p)
		if store != nil {
			store.KeepParcel(parcel)
		}
	}
	if err != nil {
		b.reason = err.Error()
	}
	return b
}

// insert caches a plan, and evicts those that are not needed if there are too many.
func (l *library) shelve(b *book, needed []codec.Digest) {
	if len(l.books) > 1+len(needed)+spareBooks {
		maps.DeleteFunc(l.books, func(d codec.Digest, _ *book) bool {
			return d != codec.Digest{} && !slices.Contains(needed, d)
		})
	}
	if old := l.books[b.parcel.Digest]; old != nil && old.reason == b.reason && len(old.lives) <= spareBooks {
		maps.Copy(b.lives, old.lives)
	}
	l.books[b.parcel.Digest] = b
}

// union returns the combined tables of both plans, or nil while either plan is missing.
func (l *library) union(live ledger.Slot, beside *ledger.Slot) *plan.Plan {
	slots := [2]ledger.Slot{live, live}
	if beside != nil {
		slots[1] = *beside
	}
	if l.merged != nil && l.slots == slots {
		return l.merged
	}
	var plans []transition.Banked
	for _, slot := range slices.Compact([]ledger.Slot{slots[0], slots[1]}) {
		b := l.books[slot.Plan]
		if b == nil || b.plan == nil {
			return nil
		}
		plans = append(plans, transition.Banked{Plan: b.plan, Bank: slot.Bank})
	}
	l.slots, l.merged = slots, transition.Union(plans[0], plans[1:]...)
	return l.merged
}
