package dataplane

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestEgressSetMayHoldTheIngressPort(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		r.load(rule(2, 1, 1, 2, 3), rule(2, 2, 2))
		r.reaches(2, 1, 1, 2, 3)
		r.reaches(2, 2, 2)
	})
}

func TestAll64PortsGetTheirCopy(t *testing.T) {
	inBothModes(t, plan.MaxPorts, func(r *rig) {
		all := portsIn(^uint64(0))
		r.load(rule(64, 1, all...), rule(1, 1, 64), rule(1, 2, 32, 33))
		r.reaches(64, 1, all...)
		r.reaches(1, 1, 64)
		r.reaches(1, 2, 32, 33)
	})
}

func TestOtherPortsGetTheirCopiesWhenOneIsDown(t *testing.T) {
	inBothModes(t, 7, func(r *rig) {
		s := r.load(rule(1, 1, 2, 3, 4, 5, 6, 7))
		r.on(r.inside, "p2", netlink.LinkSetDown)
		r.reaches(1, 1, 3, 4, 5, 6, 7)
		r.on(r.hosts, "h7", netlink.LinkSetDown)
		r.reaches(1, 1, 3, 4, 5, 6)
		r.on(r.inside, "p4", netlink.LinkDel)
		r.reaches(1, 1, 3, 5, 6)
		ports := r.status(s).Ports
		if got := ports[1].Problem; !strings.Contains(got, "ip link set p2 up") {
			r.Errorf("the port that is down has the problem %q", got)
		}
		if got := ports[3].Problem; !strings.Contains(got, "gone") {
			r.Errorf("the deleted port has the problem %q", got)
		}
		if got := ports[2].Problem; got != "" {
			r.Errorf("a working port has the problem %q", got)
		}
		_, err := s.Replace([]plan.Rule{rule(1, 1, 2, 3, 4, 5)})
		r.must(err)
		r.reaches(1, 1, 3, 5)
	})
}

func TestAbsentPortHasNoRulesAndGetsNoCopies(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		cfg := r.config()
		delete(cfg.Interfaces, 2)
		s := r.loadWith(cfg, rule(1, 1, 2, 3), rule(2, 1, 1))
		r.reaches(1, 1, 3)
		if rules := r.status(s).Rules; len(rules) != 1 || !slices.Equal(rules[0].Out, []int{3}) {
			r.Errorf("the rules are %+v, want one rule, to port 3 only", rules)
		}
	})
}

func TestForwardingContinuesAfterCloseAndGarbageCollection(t *testing.T) {
	inBothModes(t, 3, func(r *rig) {
		r.must(r.load(rule(1, 1, 2, 3)).Close())
		runtime.GC()
		runtime.GC() // the first only queues the finalizers
		r.reaches(1, 1, 2, 3)
		found := r.find()
		if len(found) != 1 {
			r.Fatalf("found %d switches, want 1", len(found))
		}
		if s := found[0]; s.Name() != "fwd@A" || s.Mode() != r.mode {
			r.Errorf("found %s in mode %s, want fwd@A in mode %s", s.Name(), s.Mode(), r.mode)
		}
		if got := r.status(found[0]).Rules[0].Forwarded; got != 1 {
			r.Errorf("the rule forwarded %d frames, want 1", got)
		}
	})
}

func TestFullTableFindsEveryRule(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		var rules []plan.Rule
		for i := range maxRules {
			// Multiplying by an odd number gives each rule a different id.
			rules = append(rules, policed(rule(1+i%2, uint16(i*7919), 1, 2), time.Hour, 1))
		}
		s := r.load(rules...)
		for i, rule := range rules {
			r.must(r.socket.Send(rule.In-1, frame(rule.VL)))
			if i%64 == 63 {
				r.receive(2 * 64)
			}
		}
		if totals := r.status(s).Totals; totals != (Totals{Forwarded: uint64(maxRules)}) {
			r.Errorf("the totals are %+v, want %d frames forwarded and none dropped", totals, maxRules)
		}
		_, err := s.Replace(append(rules, rule(1, 1)))
		r.wantError(err, "a switch holds 16384")
	})
}

func TestBucketAdmitsExactlyItsBurstOnSeveralCPUs(t *testing.T) {
	const burst, senders, each = 6000, 4, 2000
	inBothModes(t, 1, func(r *rig) {
		s := r.load(policed(rule(1, 1), time.Hour, burst))
		r.flood(slices.Repeat([]int{1}, senders), each, func(int) []byte { return frame(1) })
		status := r.awaitVerdicts(s, senders*each)
		if got := status.Rules[0]; got.Forwarded != burst || got.OverRate != senders*each-burst {
			r.Errorf("%d frames were forwarded and %d over the rate, want %d and %d",
				got.Forwarded, got.OverRate, burst, senders*each-burst)
		}
	})
}

func TestBucketRefillsNoFasterThanItsRate(t *testing.T) {
	const interval = 2 * time.Millisecond
	inBothModes(t, 1, func(r *rig) {
		s := r.load(policed(rule(1, 1), interval, 1))
		const rounds, each = 5, 20
		start := time.Now()
		for round := 1; round <= rounds; round++ {
			time.Sleep(interval)
			for range each {
				r.must(r.socket.Send(0, frame(1)))
			}
			r.awaitVerdicts(s, round*each)
		}
		limit := uint64(1 + time.Since(start)/interval)
		if got := r.status(s).Totals.Forwarded; got < rounds || got > limit {
			r.Errorf("admitted %d, want %d to %d", got, rounds, limit)
		}
	})
}

func TestStatusNamesTheCableThatXDPCannotDeliverOn(t *testing.T) {
	t.Parallel()
	r := newRig(t, XDP, 2)
	r.cable(3)
	s := r.load(rule(1, 1, 2, 3))
	ports := r.status(s).Ports
	if got := ports[1].Problem; got != "" {
		t.Fatalf("a working port has the problem %q", got)
	}
	if _, known := afpacket.HasXDPFeature(1, afpacket.XDPTransmit); !known {
		t.Skip("this kernel does not report its drivers' XDP features, as Linux 6.3 does")
	}
	if got := ports[2].Problem; !strings.Contains(got, "gro on") {
		t.Fatalf("the port whose peer lacks GRO has the problem %q", got)
	}
	r.socket = r.open("h1", "h2", "h3")
	r.reaches(1, 1, 2, 3)
	if problem := r.status(s).Ports[2].Problem; problem != "" {
		t.Fatal(problem)
	}
}

func TestSocketReceivesFromXDPWheneverItsLinkCameUp(t *testing.T) {
	t.Parallel()
	for _, steps := range []string{
		"down open up", "down open up open", "open down up", "far-down open far-up", "down far-down open up far-up",
	} {
		t.Run(steps, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, XDP, 1)
			r.cable(2)
			r.load(rule(1, 1, 2), rule(1, 2, 1, 2))
			for step := range strings.FieldsSeq(steps) {
				map[string]func(){
					"open":     func() { r.socket = r.open("h1", "h2") },
					"down":     func() { r.on(r.hosts, "h2", netlink.LinkSetDown) },
					"up":       func() { r.on(r.hosts, "h2", netlink.LinkSetUp) },
					"far-down": func() { r.on(r.inside, "p2", netlink.LinkSetDown) },
					"far-up":   func() { r.on(r.inside, "p2", netlink.LinkSetUp) },
				}[step]()
			}
			r.reaches(1, 1, 2)
			r.reaches(1, 2, 1, 2)
		})
	}
}

// cable adds a port on whose far end no socket is open.
func (r *rig) cable(port int) {
	r.ports = port
	r.must(netns.Cable(r.inside, fmt.Sprint("p", port), r.hosts, fmt.Sprint("h", port)))
}
