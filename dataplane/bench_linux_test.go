package dataplane

import (
	"fmt"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/planner/plan"
)

func manyRules(count, ports int) (rules []plan.Rule) {
	for i := range count {
		rules = append(rules,
			policed(rule(1+i%ports, uint16(i), portsIn(uint64(i%(1<<ports)))...), time.Millisecond, 2))
	}
	return rules
}

func BenchmarkReplace(b *testing.B) {
	for _, count := range []int{16, 4096} {
		b.Run(fmt.Sprint(count, " rules"), func(b *testing.B) {
			r, rules := newRig(b, XDP, 8), manyRules(count, 8)
			s := r.load(rules...)
			for b.Loop() {
				_, err := s.Replace(rules)
				r.must(err)
			}
		})
	}
}

func BenchmarkLoad50SwitchesInParallel(b *testing.B) {
	for _, mode := range []Mode{XDP, TC} {
		b.Run(string(mode), func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				rigs := make([]*rig, 50)
				for i := range rigs {
					rigs[i] = newRig(b, mode, 4)
				}
				b.StartTimer()
				var loads errgroup.Group
				for _, r := range rigs {
					loads.Go(func() error {
						_, err := r.tryLoad("fwd@A", r.config(), manyRules(100, 4)...)
						return err
					})
				}
				rigs[0].must(loads.Wait())
			}
		})
	}
}

// BenchmarkEntryHop runs the XDP program in the kernel, on frames that all pass.
func BenchmarkEntryHop(b *testing.B) {
	const period = 10 * time.Microsecond
	for _, c := range []struct {
		name   string
		unique bool
		gate   *plan.Gate
	}{
		{"ungated", false, nil},
		{"gated", false, &plan.Gate{Period: period, To: period - 1, Frames: int(period - 1)}},
		{"ungated unique", true, nil},
		{"gated unique", true, &plan.Gate{Period: period, To: period - 1, Frames: int(period - 1)}},
	} {
		b.Run(c.name, func(b *testing.B) {
			r := newRig(b, XDP, 2)
			entry := gated(rule(1, 1, 2), c.gate)
			entry.Unique = c.unique
			s := r.load(entry)
			r.setServed(s, 0)
			run := r.repeater(s)
			b.ResetTimer()
			r.must(run(b.N))
			b.StopTimer()
			if totals := r.status(s).Totals; totals != (Totals{Forwarded: totals.Forwarded}) {
				b.Fatalf("some frames took a shorter path: %+v", totals)
			}
		})
	}
}
