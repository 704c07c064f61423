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

// library holds the plans that are needed, and checks one at a time.
type library struct {
	cfg     Config
	books   map[codec.Digest]*book
	gathers []message.Gather // by sender
	busy    chan *book       // nil while nothing is being checked
	taken   int              // the sender whose parcel was tried last
	helped  int              // counts the turns of those who ask

	slots  [2]ledger.Slot // of merged
	merged *plan.Plan
}

// book is a plan that has been checked beside a live one.
type book struct {
	parcel message.Parcel
	plan   *plan.Plan // nil unless it will do, beside some other plan at least
	reason string
	lives  map[codec.Digest]bool // beside which it was checked
	served int
}

// spareBooks is how many plans are kept beyond those that are needed, as requests
// tend to go back and forth.
const spareBooks = 2

func newLibrary(cfg Config, senders int) library {
	return library{
		cfg:     cfg,
		books:   map[codec.Digest]*book{{}: {plan: cfg.Plan}},
		gathers: make([]message.Gather, senders),
	}
}

// lacks gives the first of the plans that it does not have, or zero.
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

// verdict gives the reason to refuse a plan, once it has been checked beside the live one.
func (l *library) verdict(digest, live codec.Digest) (reason string, known bool) {
	if b := l.books[digest]; b != nil && b.lives[live] {
		return b.reason, true
	}
	return "", false
}

// work starts the next check, and shelves one that has ended. Needed starts with the live plan.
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
		if l.busy = nil; b != nil {
			l.shelve(b, needed)
		}
	default:
	}
}

// fetch tries the senders in turn, so that a faulty one cannot keep it busy for good.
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
	if l.busy = done; l.cfg.Background != nil {
		l.cfg.Background(work)
	} else {
		work()
	}
}

// read gives nil for a parcel that is not what its digest says.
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
	// The log's own plan is tried beside the first after a restart, and need not fit there.
	if err == nil {
		if b.plan, err = p, transition.CheckBeside(running, p); store != nil {
			store.KeepParcel(parcel)
		}
	}
	if err != nil {
		b.reason = err.Error()
	}
	return b
}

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

// union gives the tables of both slots, or nil while it lacks either plan.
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
