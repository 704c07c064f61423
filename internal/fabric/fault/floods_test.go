package fault

import (
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/protocol/crosstalk"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestABabblerUsesItsOwnIDsAndOthers(t *testing.T) {
	p := routeText(t, loopText)
	b := runAlone(t, p, "s1", 20, "s1:babble:5-14")
	if want := int64(10 * babbleBursts * babbleFrames); b.touched[0] < want {
		t.Errorf("it touched %d frames, want at least %d", b.touched[0], want)
	}
	for _, c := range p.Channels {
		if !slices.ContainsFunc(b.sent, func(f sentFrame) bool { return f.vl == c.VL }) {
			t.Errorf("it never used the id %d, of %s", c.VL, c.Source)
		}
	}
}

func TestAFloodSendsNoMoreThanItsCableCarriesAway(t *testing.T) {
	p := routeText(t, loopText)
	// the correct frames take 17 ms of each 40
	p.Topology.Network.Rate = 2e6
	p.Topology.Nodes[0].Rate = 2e6
	for _, kind := range []string{"babble", "burst"} {
		b := runAlone(t, p, "s1", 60, "s1:"+kind+":5-49")
		for _, f := range b.sent {
			if backlog := f.left - f.at; backlog > 2*b.run.Tick() {
				t.Fatalf("%s: a frame waits for %v", kind, backlog)
			}
			if fault := b.run.Faults[0]; f.at < fault.To && f.left > fault.To+b.run.Tick()/2 {
				t.Fatalf("%s: a frame leaves %v after the fault", kind, f.left-fault.To)
			}
		}
		if len(b.frames(50, 0)) > 0 {
			t.Errorf("%s: the node does not let its buckets refill after the fault", kind)
		}
	}
}

// burstsOn splits the frames with one id on one plane into runs that are less than 3 ms apart.
func burstsOn(b *bench, c *plan.Channel) (bursts [][]sentFrame) {
	var last time.Duration
	for _, f := range b.sent {
		if f.vl != c.VL || f.plane != afdx.PlaneIndex(c.Plane) {
			continue
		}
		if f.left-last > 3*time.Millisecond {
			bursts = append(bursts, nil)
		}
		bursts[len(bursts)-1] = append(bursts[len(bursts)-1], f)
		last = f.left
	}
	return bursts
}

func entryRule(p *plan.Plan, c *plan.Channel) (found plan.Rule) {
	for _, sw := range p.Switches {
		for _, r := range sw.Rules {
			if r.VL == c.VL && r.Police != nil {
				found = r
			}
		}
	}
	return found
}

func TestEveryBurstIsAllThatTheEntryRuleAdmits(t *testing.T) {
	p := routeText(t, loopText)
	for _, name := range []string{"s1", "r1", "cam", "mic"} {
		b := runAlone(t, p, name, 120, name+":burst")
		for _, c := range p.Channels {
			if c.Source != name {
				continue
			}
			rule, bursts := entryRule(p, &c), burstsOn(b, &c)
			if len(bursts) < 15 {
				t.Errorf("%s, %s channel: only %d bursts", name, c.Kind, len(bursts))
			}
			entry := softswitch.New([]plan.Rule{rule})
			for _, burst := range bursts {
				if len(burst) != rule.Police.Burst {
					t.Fatalf("%s, %s channel: a burst has %d frames, want %d",
						name, c.Kind, len(burst), rule.Police.Burst)
				}
				for _, f := range burst {
					if _, verdict := entry.Forward(rule.In, f.bytes, f.left); verdict != softswitch.Forwarded {
						t.Fatalf("%s, %s channel: the entry switch drops a frame as %s", name, c.Kind, verdict)
					}
				}
			}
		}
	}
}

func TestASensorsBurstsRunAtLineRateAndTheirLastFrameDecides(t *testing.T) {
	for _, hashed := range []bool{false, true} {
		text := loopText
		if hashed {
			text = strings.Replace(text, "wcet: 1ms", "wcet: 1ms, hash: true", 1)
		}
		p := routeText(t, text)
		b := runAlone(t, p, "s1", 300, "s1:burst:1-")
		round := p.Tasks[0].Rounds[0]
		var ends []time.Duration
		planesByCycle := map[uint32]int{}
		for _, c := range p.Channels {
			if c.Source != "s1" {
				continue
			}
			for _, burst := range burstsOn(b, &c)[1:] { // the first is the correct message of cycle 0
				window := crosstalk.NewWindow(1, round.Bytes)
				before := false
				for i, f := range burst {
					if i > 0 && f.left-burst[i-1].left != afdx.WireTime(len(f.bytes), b.rate) {
						t.Fatalf("the cable is idle before frame %d of a burst", i)
					}
					_, valid := reduce.SHA1.Open(f.Data)
					if hashed && !valid && f.Cycle != uint32(b.run.FirstPeriod(0)+1) {
						t.Fatalf("frame %d of a burst has a wrong hash", i)
					}
					before = window.Message() != nil
					window.Add(0, &f.Fragment)
				}
				if before == (window.Message() != nil) {
					t.Fatal("the last frame of a burst does not change the decision")
				}
				last := burst[len(burst)-1]
				planesByCycle[last.Cycle]++
				ends = append(ends, last.left-b.run.CycleStart(0, int64(last.Cycle)-b.run.FirstPeriod(0)))
			}
		}
		wantBothSides(t, ends, round.Accept.To, "the end of acceptance")
		if !slices.ContainsFunc(ends, func(end time.Duration) bool {
			return end <= round.Accept.To && end > round.Accept.To-afdx.WireTime(afdx.MaxFrame, b.rate)/4
		}) {
			t.Error("no burst ends just before the end of acceptance")
		}
		counts := slices.Collect(maps.Values(planesByCycle))
		if !slices.Contains(counts, 1) || !slices.Contains(counts, 2) {
			t.Errorf("bursts use %v planes, want sometimes one and sometimes both", counts)
		}
	}
}

func TestABurstOnAFlowIsNoFrameOfTheFlow(t *testing.T) {
	for _, f := range runAlone(t, routeText(t, loopText), "cam", 20, "cam:burst").sent {
		if _, _, ok := fragment.DecodeFlow(f.bytes); ok || len(f.bytes) != 500-afdx.Checksum {
			t.Fatalf("a frame of %d bytes was sent, which decodes as the flow's: %t", len(f.bytes), ok)
		}
	}
}
