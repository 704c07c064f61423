package verify

import (
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/plan"
)

// checkDuplicates checks that a rule with Once drops only duplicates.
//
// Such a rule drops a frame only if one with the same stamp has left its switch
// with the same id by the same ports. By checkIdentities that frame was of the
// same channel, and if the channel's stamps are unique it was the same frame. It
// then goes wherever this one would have gone, and no later. So the proofs of
// agreement, validity and latency can ignore the dropping.
func (v *verifier) checkDuplicates() {
	for _, r := range v.rules {
		if r.Unique && (!r.Stamp || r.Police == nil) {
			v.fail(Duplicates, "%s is marked unique, but only a rule that polices and stamps can be", r)
		}
		if r.Once > 0 && r.sender != "" {
			v.fail(Duplicates, "%s drops duplicates at the entry, where the stamp is chosen by %s", r, r.sender)
		}
	}
	fragments := map[traffic]int{}
	for _, t := range v.plan.Tasks {
		for _, r := range t.Rounds {
			fragments[traffic{t.Name, r.Kind}] = protospec.Frames(r)
		}
	}
	for _, c := range v.routes {
		for _, r := range c.rules {
			switch need := fragments[c.traffic()]; {
			case r.Once == 0 || r == c.entry:
			case c.Kind != plan.Agreement:
				v.fail(Duplicates, "%s drops duplicates of %s, but only an agreement channel has any", r, c)
			case !c.entry.Unique:
				v.fail(Duplicates, "%s drops duplicates by their stamps, but %s may give two frames of %s the same one",
					r, c.entry, c)
			case r.Once < need:
				v.fail(Duplicates, "%s remembers %d frames, but a message of %s has %d, so duplicates would pass",
					r, r.Once, c, need)
			}
		}
	}
}
