package dataplane

import (
	"math/rand/v2"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

// All of a switch's maps have their size from the start, so nothing can grow.
func TestRandomAndTruncatedFramesGetTheSoftwareSwitchsVerdicts(t *testing.T) {
	const ports, batch = 3, 200
	frames := testenv.Frames(10_000)
	inBothModes(t, ports, func(r *rig) {
		rng := rand.New(rand.NewPCG(7, 7))
		rules := randomRules(rng, ports)
		for i := range rules {
			rules[i].Once = 0 // which copy is first would depend on the order of the ports
		}
		s, model := r.load(rules...), softswitch.New(rules)
		r.setServed(s, 0)
		var want [softswitch.Stale + 1]uint64
		for sent := 0; sent < frames; {
			f := testenv.Mutate(rng, randomFrame(rng))
			in := 1 + rng.IntN(ports)
			// The sending kernel rejects a frame shorter than its header, and strips VLAN tags itself.
			if len(f) < 14 || len(f) > afdx.MaxFrame || f[12] == 0x81 || f[12] == 0x88 {
				continue
			}
			r.must(r.socket.Send(in-1, f))
			_, verdict := model.Forward(in, f, softwareTime)
			want[verdict]++
			if sent++; sent%batch == 0 {
				r.awaitVerdicts(s, sent)
			}
		}
		got := r.awaitVerdicts(s, frames).Totals
		if got != (Totals{
			want[softswitch.Forwarded], want[softswitch.NotVL], want[softswitch.NoRule], want[softswitch.BadType],
			want[softswitch.BadLength], want[softswitch.OverRate], 0,
			want[softswitch.OutsideWindow], want[softswitch.OverCount], want[softswitch.Stale],
		}) {
			r.Fatalf("kernel %+v, software %v", got, want)
		}
		r.Logf("%+v", got)
	})
}
