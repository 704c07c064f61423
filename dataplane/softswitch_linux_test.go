package dataplane

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

var testIDs = []uint16{0, 1, 2, 255, 256, 60000, 65535}

func pick[T any](rng *rand.Rand, from ...T) T { return from[rng.IntN(len(from))] }

// randomRules returns rules in the order of Status. No bucket refills during a test, so
// that the verdicts do not depend on the machine's speed.
func randomRules(rng *rand.Rand, ports int) (rules []plan.Rule) {
	for in := 1; in <= ports; in++ {
		for _, vl := range testIDs {
			r := rule(in, vl, portsIn(rng.Uint64N(1<<ports))...)
			r.Stamp, r.SetVL = rng.IntN(3) == 0, pick[uint16](rng, 0, 0, 1, 0xabcd)
			if rng.IntN(2) == 0 {
				r.Police = &plan.Police{
					Interval: time.Hour + time.Duration(rng.Uint32()),
					Burst:    1 + rng.IntN(8),
					MaxFrame: pick(rng, 64, 104, 1518),
				}
			}
			if r.Stamp && r.Police != nil && rng.IntN(4) > 0 {
				r.Gate = gateAround(pick(rng, 0, 0, time.Hour), 1+rng.IntN(6))
			}
			if !r.Stamp && r.Police == nil {
				r.MaxAge = pick(rng, 0, time.Hour, 3*time.Hour)
			}
			if r.Once = pick(rng, 0, 1, 3, 20); r.Once > 0 && rng.IntN(2) == 0 {
				r.Out, r.SetVL = []int{1}, 1 // so that several rules make one group
			}
			if rng.IntN(4) > 0 {
				rules = append(rules, r)
			}
		}
	}
	return rules
}

// softwareTime lies in the same windows as the kernel's clock, and before all of its stamps.
var softwareTime = now(unix.CLOCK_TAI)

var vlanTag = []byte{0x81, 0x00, 0x00, 0x05}

func randomFrame(rng *rand.Rand) []byte {
	f, payload := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: pick(rng, testIDs...)}, afdx.MaxPayload)
	for i := range payload {
		payload[i] = byte(rng.Uint32())
	}
	afdx.SetStamp(f, pick(rng, 0, 1, 2, afdx.Stamp(f), softwareTime-2*time.Hour, softwareTime+2*time.Hour))
	f = f[:pick(rng, 14, 49, 50, 59, 60, 60, 60, 61, 100, 101, 1514, 14+rng.IntN(1500))]
	switch rng.IntN(12) {
	case 0:
		f[rng.IntN(6)] ^= 1 << rng.IntN(8)
	case 1:
		f[12], f[13] = 0x88, 0xb5
	case 2:
		if len(f) >= afdx.MinFrame && len(f) < 1500 {
			f = slices.Insert(f, 12, vlanTag...)
		}
	}
	return f
}

func now(clock int32) time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(clock, &t)
	return time.Duration(t.Nano())
}

func TestKernelAndSoftwareSwitchTreatEveryFrameAlike(t *testing.T) {
	const ports, tables, frames = 5, 8, 500
	inBothModes(t, ports, func(r *rig) {
		rng := rand.New(rand.NewPCG(2, 4))
		var verdicts [softswitch.Stale + 1]uint64
		for round := 1; round <= tables; round++ {
			rules := randomRules(rng, ports)
			r.load() // A gate that stayed in the table would keep its count.
			s, model := r.load(rules...), softswitch.New(rules)
			r.setServed(s, 0)
			want := make([]RuleCount, len(rules))
			for i, rule := range rules {
				want[i] = RuleCount{In: rule.In, VL: rule.VL, Out: rule.Out, MaxAge: rule.MaxAge}
				if rule.Gate != nil {
					want[i].Gate = *rule.Gate
				}
			}
			for range frames {
				in, f := 1+rng.IntN(ports), randomFrame(rng)
				vl, _ := afdx.VL(f)
				verdict := r.compare(model, in, f)
				verdicts[verdict]++
				tally(want, in, vl, verdict)
			}
			status := r.awaitVerdicts(s, round*frames)
			if !reflect.DeepEqual(status.Rules, want) {
				r.Fatalf("table %d:\nkernel   %v\nsoftware %v", round, status.Rules, want)
			}
			if want := (Totals{verdicts[softswitch.Forwarded], verdicts[softswitch.NotVL], verdicts[softswitch.NoRule],
				verdicts[softswitch.BadType], verdicts[softswitch.BadLength], verdicts[softswitch.OverRate],
				verdicts[softswitch.Duplicate], verdicts[softswitch.OutsideWindow],
				verdicts[softswitch.OverCount], verdicts[softswitch.Stale]}); status.Totals != want {
				r.Fatalf("table %d: kernel %+v, software %+v", round, status.Totals, want)
			}
		}
		if stray := r.receive(0); len(stray) > 0 || slices.Contains(verdicts[:], 0) {
			r.Errorf("stray copies: %x; frames of each verdict: %v", stray, verdicts)
		}
	})
}

func tally(counts []RuleCount, in int, vl uint16, verdict softswitch.Verdict) {
	i := slices.IndexFunc(counts, func(c RuleCount) bool { return c.In == in && c.VL == vl })
	switch verdict {
	case softswitch.Forwarded:
		counts[i].Forwarded++
	case softswitch.OverRate:
		counts[i].OverRate++
	case softswitch.Duplicate:
		counts[i].Duplicates++
	case softswitch.OutsideWindow:
		counts[i].OutsideWindow++
	case softswitch.OverCount:
		counts[i].OverCount++
	case softswitch.Stale:
		counts[i].Stale++
	case softswitch.BadType, softswitch.BadLength:
		counts[i].Malformed++
	}
}

// compare requires the same bytes at the same hosts from both switches. The software switch stamps
// softwareTime. The kernel's stamp must be the same in all copies, and lie between sending and receiving.
func (r *rig) compare(model *softswitch.Switch, in int, sent []byte) softswitch.Verdict {
	want := bytes.Clone(sent)
	out, verdict := model.Forward(in, want, softwareTime)
	stamped := len(want) >= afdx.MinFrame && afdx.Stamp(want) == softwareTime
	// The receiving kernel strips VLAN tags, and its socket receives only IPv4.
	if bytes.HasPrefix(want[12:], vlanTag) {
		want = slices.Delete(want, 12, 16)
	}
	if !afdx.IsIPv4(want) {
		out = 0
	}
	hosts, before := portsIn(out), now(unix.CLOCK_TAI)
	r.must(r.socket.Send(in-1, sent))
	got := r.receive(len(hosts))
	if len(got) != len(hosts) {
		r.Fatalf("%x on port %d: the software switch says %v to %v, and the kernel sent %x",
			sent, in, verdict, hosts, got)
	}
	for i, host := range hosts {
		if i == 0 && stamped && len(got[host]) > 0 {
			if at := afdx.Stamp(got[host][0]); at >= before && at <= now(unix.CLOCK_TAI) {
				afdx.SetStamp(want, at)
			}
		}
		if !reflect.DeepEqual(got[host], [][]byte{want}) {
			r.Fatalf("port %d to %d:\nsent     %x\nkernel   %x\nsoftware %x", in, host, sent, got[host], want)
		}
	}
	return verdict
}

// A test must not step the host's clock, so these two tests use the map entries that store times.
func TestAStepBackOfTAIStopsNeitherFramesNorStamps(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		entry := policed(rule(1, 1, 2), time.Millisecond, 2)
		entry.Stamp, entry.Unique = true, true
		s := r.load(entry)
		for _, name := range []string{bpfMapXtBuckets, bpfMapXtStamps} {
			r.must(s.state[name].Put(uint32(0), uint64(now(unix.CLOCK_TAI)+37*time.Second)))
		}
		r.reaches(1, 1, 2)
		var stamp uint64
		if r.must(s.state[bpfMapXtStamps].Lookup(uint32(0), &stamp)); time.Duration(stamp) > now(unix.CLOCK_TAI) {
			r.Errorf("the stamp is %v ahead", time.Duration(stamp)-now(unix.CLOCK_TAI))
		}
	})
}

func TestFlowsBucketsUseTheMonotonicClock(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load(policed(rule(1, 1, 2), time.Hour, 1))
		before := now(unix.CLOCK_MONOTONIC)
		r.reaches(1, 1, 2)
		var fullAt uint64
		r.must(s.state[bpfMapXtBuckets].Lookup(uint32(0), &fullAt))
		if taken := time.Duration(fullAt) - time.Hour; taken < before || taken > now(unix.CLOCK_MONOTONIC) {
			r.Errorf("the token was taken at %v, but the frame was sent after %v", taken, before)
		}
	})
}
