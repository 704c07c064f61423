package dataplane

import (
	"math/rand/v2"
	"testing"

	"github.com/xtplan/xtplan/internal/afdx"
	"github.com/xtplan/xtplan/internal/testenv"
	"github.com/xtplan/xtplan/internal/twin"
)

// All of a switch's maps have their size from the start, so nothing can grow.
func TestRandomAndTruncatedFramesGetTheTwinsVerdicts(t *testing.T) {
	const ports, batch = 3, 200
	frames := testenv.Frames(10_000)
	inBothModes(t, ports, func(r *rig) {
		rng := rand.New(rand.NewPCG(7, 7))
		rules := randomRules(rng, ports)
		for i := range rules {
			rules[i].Once = 0 // which copy is first would depend on the order of the ports
		}
		s, model := r.load(rules...), twin.New(rules)
		var want [twin.Duplicate + 1]uint64
		for sent := 0; sent < frames; {
			f, in := testenv.Mutate(rng, randomFrame(rng)), 1+rng.IntN(ports)
			// A host's kernel sends no less than a header, and treats a VLAN tag as its own affair.
			if len(f) < 14 || len(f) > afdx.MaxFrame || f[12] == 0x81 || f[12] == 0x88 {
				continue
			}
			r.must(r.socket.Send(in-1, f))
			_, verdict := model.Forward(in, f, twinTime)
			want[verdict]++
			if sent++; sent%batch == 0 {
				r.settled(s, sent)
			}
		}
		got := r.settled(s, frames).Totals
		if got != (Totals{want[twin.Forwarded], want[twin.NotVL], want[twin.NoRule], want[twin.BadType], want[twin.BadLength], want[twin.OverRate], 0}) {
			r.Fatalf("kernel %+v, twin %v", got, want)
		}
		r.Logf("%+v", got)
	})
}
