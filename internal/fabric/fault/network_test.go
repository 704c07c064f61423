package fault

import (
	"math/bits"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/results/record"
)

func TestEachNetworkFaultBlocksItsOwnPorts(t *testing.T) {
	p := routeText(t, loopText)
	for text, blocks := range map[string]func(sw, from, to string) bool{
		"b@A:down":     func(sw, _, _ string) bool { return sw == "b@A" },
		"B:down":       func(sw, _, _ string) bool { return strings.HasSuffix(sw, "@B") },
		"a@A+b@A:down": func(sw, _, to string) bool { return sw+to == "a@Ab@A" || sw+to == "b@Aa@A" },
		"s1+a@B:down":  func(sw, from, to string) bool { return sw == "a@B" && (from == "s1" || to == "s1") },
		"s1:crash":     func(_, _, _ string) bool { return false },
	} {
		run := newRun(t, p, 10, text)
		for _, sw := range p.Switches {
			for _, in := range sw.Ports {
				var blocked uint64
				for _, cut := range Cuts(&sw, run) {
					blocked |= cut.Blocked(in.Port, nil)
				}
				for _, out := range sw.Ports {
					if got := blocked&PortBit(out.Port) != 0; got != blocks(sw.Name, in.Peer, out.Peer) {
						t.Errorf("%s: %s blocks frames from %s to %s: %t", text, sw.Name, in.Peer, out.Peer, got)
					}
				}
			}
		}
	}
}

func TestASwitchOrPlaneThatOmitsDropsHalfOfTheCopies(t *testing.T) {
	p := routeText(t, loopText)
	rng := rand.New(rand.NewPCG(1, 1))
	for _, text := range []string{"a@A:omit", "A:omit"} {
		cut := Cuts(&p.Switches[0], newRun(t, p, 10, text))[0]
		dropped := 0
		for range 500 {
			dropped += bits.OnesCount64(cut.Blocked(1, rng) & 0b11)
		}
		if dropped < 450 || dropped > 550 {
			t.Errorf("%s dropped %d of 1000 copies", text, dropped)
		}
	}
}

func TestANodeHidesThePlaneOfItsName(t *testing.T) {
	p := routeText(t, strings.ReplaceAll(loopText, "cam", "A"))
	if _, err := Parse("A:down", p); err == nil || !strings.Contains(err.Error(), `a node has no fault "down"`) {
		t.Errorf("A:down gave %v", err)
	}
	if cuts := Cuts(&p.Switches[0], newRun(t, p, 10, "A:crash")); cuts != nil {
		t.Errorf("the node's crash cuts a switch: %v", cuts)
	}
	if _, err := Parse("C:down", p); err == nil || !strings.Contains(err.Error(), "the planes are A, B") {
		t.Errorf("C:down gave %v", err)
	}
}

func TestWarningsFollowTheFaultBudget(t *testing.T) {
	p := routeText(t, loopText)
	for faults, want := range map[string]string{
		"s1:burst r1:burst a1:babble cam:burst a@A:omit": "",
		"s1:lie:0-9 s2:lie:10-":                          "",
		"s1:burst:0-9 s2:lie:11-":                        "1 faulty sensors of loop, and there are 2 (s1, s2)",
		"cam:burst mic:babble": "1 faulty sources of flows outside the tasks, and " +
			"there are 2",
		"cam:crash mic:burst":              "",
		"a1:burst":                         "a1 has no channel to send on",
		"a@A:down b@B:omit":                "1 faulty switches or cables, and there are 2 (a@A, b@B)",
		"a@A:down:0-9 b@B:omit:10-":        "",
		"A:down s1:equivocate":             "",
		"A:down a@A:omit s1+a@A:down":      "",
		"A:omit r1:equivocate s1:crash":    "",
		"A:omit:0-9 B:down:10- s1:lie:20-": "",
		"A:omit s1:equivocate": "3 (A); a plane counts as all of its switches, and " +
			"one that omits",
		"A:down a@B:omit": "4 (A, a@B); a plane counts as all of its switches, and " +
			"it is masked only",
		"A:down B:omit": "no plane is left",
	} {
		wantWarning(t, faults, Warnings(p.Topology, newRun(t, p, 50, strings.Fields(faults)...)), want)
	}
}

func wantWarning(t *testing.T, name string, warnings []string, want string) {
	t.Helper()
	if got := strings.Join(warnings, "\n"); !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("%s: got the warnings %q, want %q", name, warnings, want)
	}
}

func TestAQuarantinedNodeCountsAmongTheFaultyOfItsRoles(t *testing.T) {
	p := routeText(t, loopText)
	both := []string{"m1", "m2"}
	for _, c := range []struct {
		fault       string
		by          []string
		quarantined []string
		want        string
	}{
		{"r2:lie:10-19", both, []string{"r1"}, "replicas of loop, and there are 2 (r2, r1 in quarantine)"},
		{"r2:lie:31-", both, []string{"r1"}, "r1 in quarantine"}, // it is still rejoining
		{"r2:lie:40-", both, []string{"r1"}, ""},
		{"r1:lie", both, []string{"r1"}, ""},
		{"s1:lie", both, []string{"r1"}, ""},
		{"r2:lie", both[:1], []string{"r1"}, ""},   // too few ask
		{"s1:lie", both, []string{"r1", "r2"}, ""}, // the managers refuse the second
		{"A:down", both, []string{"r1"}, "its guards may not get the tables"},
	} {
		run := newRun(t, p, 50, c.fault)
		for i, verb := range []string{"quarantine", "restore"} {
			for _, name := range c.quarantined {
				request := record.Request{By: c.by, Verb: verb, Node: name, At: run.CycleStart(0, int64(5+25*i))}
				run.Requests = append(run.Requests, request)
			}
		}
		wantWarning(t, c.fault, Warnings(p.Topology, run), c.want)
	}
}
