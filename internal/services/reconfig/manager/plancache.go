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
type planCache struct {
	cfg          Config
	byDigest     map[codec.Digest]*validatedPlan
	reassemblers []message.Reassembler // by sender: the managers, then the requesters
	validating   chan *validatedPlan   // delivers the result of the running validation; nil while none is running
	lastSender   int                   // the sender whose copy was tried last
	servingTurn  int                   // counts the pieces served, to rotate among the managers that lack a plan

	cachedUnionOf [2]ledger.BankedPlan // the plans that cachedUnion was built from
	cachedUnion   *plan.Plan
}

// validatedPlan is a received plan and the result of validating it.
type validatedPlan struct {
	packed           message.Parcel
	plan             *plan.Plan            // nil if the plan does not parse or fails transition.CheckAlone
	refusalReason    string                // why the plan is refused; empty if it is acceptable
	validatedAgainst map[codec.Digest]bool // the live plans that it was validated against
	piecesServed     int                   // how many pieces of it were sent to other managers
}

// sparePlans is how many plans are cached beyond those that are needed, because requests
// tend to alternate between the same few plans.
const sparePlans = 2

func newPlanCache(cfg Config, senders int) planCache {
	return planCache{
		cfg:          cfg,
		byDigest:     map[codec.Digest]*validatedPlan{{}: {plan: cfg.Plan}},
		reassemblers: make([]message.Reassembler, senders),
	}
}

// firstMissing returns the first of the needed plans that is not cached, or zero.
func (l *planCache) firstMissing(needed []codec.Digest) codec.Digest {
	for _, digest := range needed {
		if l.byDigest[digest] == nil {
			return digest
		}
	}
	return codec.Digest{}
}

func (l *planCache) addPiece(sender int, piece message.Piece) {
	if l.byDigest[piece.Digest] == nil {
		l.reassemblers[sender].Add(piece)
	}
}

// verdict returns the reason to refuse a plan. It is known once the plan has been validated against the live one.
func (l *planCache) verdict(digest, live codec.Digest) (reason string, known bool) {
	if b := l.byDigest[digest]; b != nil && b.validatedAgainst[live] {
		return b.refusalReason, true
	}
	return "", false
}

// advance starts the next validation, and caches the result of one that has ended.
// The first of the needed plans is the live one.
func (l *planCache) advance(needed []codec.Digest) {
	for i := 0; l.validating == nil && i < len(needed); i++ {
		live := l.byDigest[needed[0]]
		switch b := l.byDigest[needed[i]]; {
		case i == 0 && b == nil:
			l.fetch(needed[0], codec.Digest{})
			return
		case live.plan == nil:
			return
		case b == nil:
			l.fetch(needed[i], needed[0])
		case i > 0 && needed[i] != (codec.Digest{}) && !b.validatedAgainst[needed[0]]:
			l.startValidation(b.packed, needed[0])
		}
	}
	select {
	case b := <-l.validating:
		l.validating = nil
		if b != nil {
			l.insert(b, needed)
		}
	default:
	}
}

// fetch starts validating a complete copy of the plan, from a sender or else from the store.
// It tries the senders in turn, so that a faulty one cannot keep the cache busy forever.
func (l *planCache) fetch(digest, live codec.Digest) {
	for range l.reassemblers {
		l.lastSender = (l.lastSender + 1) % len(l.reassemblers)
		if packed, complete := l.reassemblers[l.lastSender].Take(digest); complete {
			l.startValidation(packed, live)
			return
		}
	}
	if l.cfg.Store != nil {
		if packed, found := l.cfg.Store.LoadPlan(digest); found {
			l.startValidation(packed, live)
		}
	}
}

func (l *planCache) startValidation(packed message.Parcel, live codec.Digest) {
	done := make(chan *validatedPlan, 1)
	first := l.cfg.Plan
	running := l.byDigest[live].plan
	work := func() { done <- validatePlan(packed, first, running, live, l.cfg.Store) }
	l.validating = done
	if l.cfg.Background != nil {
		l.cfg.Background(work)
	} else {
		work()
	}
}

// validatePlan unpacks and checks a plan. It returns nil if the file does not match its digest.
func validatePlan(packed message.Parcel, first, running *plan.Plan, live codec.Digest, store Store) *validatedPlan {
	file := packed.Unpack()
	if file == nil {
		return nil
	}
	b := &validatedPlan{packed: packed, validatedAgainst: map[codec.Digest]bool{live: true}}
	p, err := plan.Parse("the plan", file)
	if err == nil {
		err = transition.CheckAlone(first, p)
	}
	// The plan is kept even if CheckBeside fails: after a restart the log's live plan is
	// validated against the first plan, with which it need not be compatible.
	if err == nil {
		b.plan = p
		err = transition.CheckCoexistence(running, p)
		if store != nil {
			store.SavePlan(packed)
		}
	}
	if err != nil {
		b.refusalReason = err.Error()
	}
	return b
}

// insert caches a plan, and evicts those that are not needed if there are too many.
func (l *planCache) insert(b *validatedPlan, needed []codec.Digest) {
	if len(l.byDigest) > 1+len(needed)+sparePlans {
		maps.DeleteFunc(l.byDigest, func(d codec.Digest, _ *validatedPlan) bool {
			return d != codec.Digest{} && !slices.Contains(needed, d)
		})
	}
	old := l.byDigest[b.packed.Digest]
	if old != nil && old.refusalReason == b.refusalReason && len(old.validatedAgainst) <= sparePlans {
		maps.Copy(b.validatedAgainst, old.validatedAgainst)
	}
	l.byDigest[b.packed.Digest] = b
}

// union returns the combined tables of both plans, or nil while either plan is missing.
func (l *planCache) union(live ledger.BankedPlan, beside *ledger.BankedPlan) *plan.Plan {
	slots := [2]ledger.BankedPlan{live, live}
	if beside != nil {
		slots[1] = *beside
	}
	if l.cachedUnion != nil && l.cachedUnionOf == slots {
		return l.cachedUnion
	}
	var plans []transition.Banked
	for _, slot := range slices.Compact([]ledger.BankedPlan{slots[0], slots[1]}) {
		b := l.byDigest[slot.Plan]
		if b == nil || b.plan == nil {
			return nil
		}
		plans = append(plans, transition.Banked{Plan: b.plan, Bank: slot.Bank})
	}
	l.cachedUnionOf, l.cachedUnion = slots, transition.Union(plans[0], plans[1:]...)
	return l.cachedUnion
}
