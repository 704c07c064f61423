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
	packed           message.PackedPlan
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
func (c *planCache) firstMissing(needed []codec.Digest) codec.Digest {
	for _, digest := range needed {
		if c.byDigest[digest] == nil {
			return digest
		}
	}
	return codec.Digest{}
}

func (c *planCache) addPiece(sender int, piece message.Piece) {
	if c.byDigest[piece.Digest] == nil {
		c.reassemblers[sender].Add(piece)
	}
}

// verdict returns the reason to refuse a plan. It is known once the plan has been validated against the live one.
func (c *planCache) verdict(digest, live codec.Digest) (reason string, known bool) {
	if v := c.byDigest[digest]; v != nil && v.validatedAgainst[live] {
		return v.refusalReason, true
	}
	return "", false
}

// advance starts the next validation, and caches the result of one that has ended.
// The first of the needed plans is the live one.
func (c *planCache) advance(needed []codec.Digest) {
	for i := 0; c.validating == nil && i < len(needed); i++ {
		live := c.byDigest[needed[0]]
		switch v := c.byDigest[needed[i]]; {
		case i == 0 && v == nil:
			c.fetch(needed[0], codec.Digest{})
			return
		case live.plan == nil:
			return
		case v == nil:
			c.fetch(needed[i], needed[0])
		case i > 0 && needed[i] != (codec.Digest{}) && !v.validatedAgainst[needed[0]]:
			c.startValidation(v.packed, needed[0])
		}
	}
	select {
	case v := <-c.validating:
		c.validating = nil
		if v != nil {
			c.insert(v, needed)
		}
	default:
	}
}

// fetch starts validating a complete copy of the plan, from a sender or else from the store.
// It tries the senders in turn, so that a faulty one cannot keep the cache busy forever.
func (c *planCache) fetch(digest, live codec.Digest) {
	for range c.reassemblers {
		c.lastSender = (c.lastSender + 1) % len(c.reassemblers)
		if packed, complete := c.reassemblers[c.lastSender].Take(digest); complete {
			c.startValidation(packed, live)
			return
		}
	}
	if c.cfg.Store != nil {
		if packed, found := c.cfg.Store.LoadPlan(digest); found {
			c.startValidation(packed, live)
		}
	}
}

func (c *planCache) startValidation(packed message.PackedPlan, live codec.Digest) {
	done := make(chan *validatedPlan, 1)
	first := c.cfg.Plan
	running := c.byDigest[live].plan
	work := func() { done <- validatePlan(packed, first, running, live, c.cfg.Store) }
	c.validating = done
	if c.cfg.Background != nil {
		c.cfg.Background(work)
	} else {
		work()
	}
}

// validatePlan unpacks and checks a plan. It returns nil if the file does not match its digest.
func validatePlan(packed message.PackedPlan, first, running *plan.Plan, live codec.Digest, store Store) *validatedPlan {
	file := packed.Unpack()
	if file == nil {
		return nil
	}
	v := &validatedPlan{packed: packed, validatedAgainst: map[codec.Digest]bool{live: true}}
	p, err := plan.Parse("the plan", file)
	if err == nil {
		err = transition.CheckAlone(first, p)
	}
	// The plan is kept even if CheckCoexistence fails: after a restart the log's live plan is
	// validated against the first plan, with which it need not be compatible.
	if err == nil {
		v.plan = p
		err = transition.CheckCoexistence(running, p)
		if store != nil {
			store.SavePlan(packed)
		}
	}
	if err != nil {
		v.refusalReason = err.Error()
	}
	return v
}

// insert caches a plan, and evicts those that are not needed if there are too many.
func (c *planCache) insert(v *validatedPlan, needed []codec.Digest) {
	if len(c.byDigest) > 1+len(needed)+sparePlans {
		maps.DeleteFunc(c.byDigest, func(d codec.Digest, _ *validatedPlan) bool {
			return d != codec.Digest{} && !slices.Contains(needed, d)
		})
	}
	old := c.byDigest[v.packed.Digest]
	if old != nil && old.refusalReason == v.refusalReason && len(old.validatedAgainst) <= sparePlans {
		maps.Copy(v.validatedAgainst, old.validatedAgainst)
	}
	c.byDigest[v.packed.Digest] = v
}

// union returns the combined tables of both plans, or nil while either plan is missing.
func (c *planCache) union(live ledger.BankedPlan, inactive *ledger.BankedPlan) *plan.Plan {
	banked := [2]ledger.BankedPlan{live, live}
	if inactive != nil {
		banked[1] = *inactive
	}
	if c.cachedUnion != nil && c.cachedUnionOf == banked {
		return c.cachedUnion
	}
	var plans []transition.Banked
	for _, bp := range slices.Compact([]ledger.BankedPlan{banked[0], banked[1]}) {
		v := c.byDigest[bp.Plan]
		if v == nil || v.plan == nil {
			return nil
		}
		plans = append(plans, transition.Banked{Plan: v.plan, Bank: bp.Bank})
	}
	c.cachedUnionOf, c.cachedUnion = banked, transition.Union(plans[0], plans[1:]...)
	return c.cachedUnion
}
