package reconfig_test

import (
	"bytes"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/internal/services/reconfig/message"
	"github.com/xtplan/xtplan/internal/services/reconfig/requester"
	"github.com/xtplan/xtplan/internal/services/reconfig/transition"
	"github.com/xtplan/xtplan/planner/plan"
)

func TestARequestThatIsRepeatedCountsOnce(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	r.quarantineAndRestore("s1", 1)
	for name, since := range map[string]int{"q1": 0, "q3": 1 << 30} { // one lags, and one lies
		r.overrides[name+"/request"] = func([]byte) []byte {
			return encode((&message.RequestMessage{
				Requests: []message.PendingRequest{
					{Request: r.nodeRequest(ledger.Quarantine, "s1").Request, SinceLogLength: since},
				},
			}).Write)
		}
	}
	r.run(20)
	if r.logs["m1"].Len() != 4 {
		t.Errorf("the log has %d entries for two requests", r.logs["m1"].Len())
	}
}

func TestAtMostFOfARoleAreQuarantined(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	for prefix, role := range map[string]string{
		"s": "sensors", "r": "replicas", "x": "actuators", "m": "managers", "q": "requesters",
	} {
		r.wantGranted(r.nodeRequest(ledger.Quarantine, prefix+"3"))
		a := r.runRequest(r.nodeRequest(ledger.Quarantine, prefix+"2"))
		if a.outcome != "refused" || !strings.Contains(a.reason, "at most 1 of the "+role) {
			t.Errorf("%s2: %v", prefix, a)
		}
	}
	r.wantGranted(r.nodeRequest(ledger.Restore, "s3"), r.nodeRequest(ledger.Quarantine, "s2"))
}

func TestQuarantineRemovesEntryRulesOnly(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	r.quarantineAndRestore("s1", 1)
	if len(r.tables) != 4 {
		t.Fatalf("%d tables were installed, want two on each of s1's switches", len(r.tables))
	}
	for _, table := range r.tables {
		want := slices.DeleteFunc(slices.Clone(table.sw.Rules), func(rule plan.Rule) bool {
			return table.Version == 1 && rule.In == portTo(table.sw, "s1")
		})
		if !reflect.DeepEqual(table.Rules, want) || table.Version == 1 && len(want) == len(table.sw.Rules) {
			t.Errorf("version %d of %s has %d rules of %d, want %d",
				table.Version, table.sw.Name, len(table.Rules), len(table.sw.Rules), len(want))
		}
	}
}

func TestABadPlanIsRefusedWithItsReason(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	for want, edit := range map[string]func(p *plan.Plan){
		"fails verify": func(p *plan.Plan) { p.Switches[0].Rules = p.Switches[0].Rules[1:] },
		"too slow":     func(p *plan.Plan) { p.Tasks[0].Rounds[0].Receive.To = p.Tasks[0].Rounds[0].Accept.To },
		"its timeline": func(p *plan.Plan) { p.Services[0].Receive.To++ },
		"speak as another": func(p *plan.Plan) {
			swapIDs(p, channelOf(p, "r1", "A", plan.Output), channelOf(p, "r2", "A", plan.Output))
		},
	} {
		next := r.successor("a, b")
		edit(next)
		if a := r.runRequest(r.installRequest(next)); a.outcome != "refused" || !strings.Contains(a.reason, want) {
			t.Errorf("%v, want %q", a, want)
		}
	}
	if a := r.runRequest(r.installFileRequest([]byte("no plan"))); a.outcome != "refused" || len(r.tables) > 0 {
		t.Errorf("%v, and %d tables were installed", a, len(r.tables))
	}
	_, err := transition.Successor(ring{f: 1, crossLinks: "a, b"}.route(t), ring{f: 1, crossLinks: "b, c"}.route(t))
	if err == nil || !strings.Contains(err.Error(), "needs a cable from c@") {
		t.Error(err)
	}
}

// q1 sends garbage under the plan's digest in every cycle, and m1 keeps the others busy serving the live plan.
func TestFalsePiecesDoNotBlockAPlan(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	live := r.installRequest(r.successor("a, b"))
	next := r.installRequest(r.successor("b, c"))
	r.wantGranted(live)
	r.overrides["m1/council"] = func([]byte) []byte {
		return encode((&message.ConsensusMessage{MissingPlan: live.Plan}).Write)
	}
	r.overrides["q1/request"] = func([]byte) []byte {
		garbage := message.PackedPlan{Digest: next.Plan, Data: []byte("rubbish")}
		return encode((&message.RequestMessage{
			Requests: []message.PendingRequest{{Request: next.Request, SinceLogLength: 1 << 30}},
			Piece:    garbage.Piece(0),
		}).Write)
	}
	a := r.submit(next, "q2")
	r.run(100)
	if a.outcome != "granted" {
		t.Error(a)
	}
}

// q1 requests q2's plan, but switches to q3's whenever q2 sends its first piece.
func TestARequesterThatAlternatesPlansBlocksNeither(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	requests := []requester.Request{r.installRequest(r.successor("a, b")), r.installRequest(r.successor("b, c"))}
	next := 0 // the index of q2's next piece
	r.overrides["q1/request"] = func([]byte) []byte {
		chosen := 0
		if next == 0 {
			chosen = 1
		}
		return encode(
			(&message.RequestMessage{Requests: []message.PendingRequest{{Request: requests[chosen].Request}}}).Write)
	}
	r.overrides["q2/request"] = func(original []byte) []byte {
		var p message.RequestMessage
		if p.Parse(original, len(r.plan.Topology.Nodes)) && p.Piece.Data != nil {
			next = (p.Piece.Index + 1) % ((p.Piece.Total + 1023) / 1024)
		}
		return original
	}
	r.submit(requests[0], "q2")
	r.submit(requests[1], "q3")
	r.run(60)
	if r.logs["m1"].Len() == 0 {
		t.Error("neither plan was accepted or refused")
	}
}

// With every guard silent, no cable leads from a lagging switch to one that is up to date.
func TestAPlanThatTooFewSwitchesInstallIsAbandoned(t *testing.T) {
	p := ring{f: 1}.route(t)
	for _, c := range []struct {
		dead []string
		want string
	}{
		{[]string{"guard:c:A", "guard:tail:A"}, "granted"},
		{[]string{"guard:a:A", "guard:b:A"}, "abandoned"},
		{servicespec.Guards(p.Topology), "abandoned"},
	} {
		r := newRig(t, p)
		r.stop(c.dead...)
		a := r.runRequest(r.installRequest(r.successor("a, b")))
		if a.outcome != c.want {
			t.Errorf("without %v: got %v, want %s", c.dead, a, c.want)
		}
		if move := r.logs["m1"].Move; c.want == "abandoned" && move != (ledger.Move{}) {
			t.Errorf("without %v: the senders moved to an abandoned plan: %+v", c.dead, move)
		}
	}
}

func TestNoNewPlanUsesTheLiveBank(t *testing.T) {
	l := ledger.New(ring{f: 1}.route(t))
	for i := range 2 * servicespec.Banks {
		l.Append((&ledger.Entry{
			Kind: ledger.Accepted, Request: ledger.Request{Verb: ledger.Install, Plan: [32]byte{1}},
		}).Bytes())
		if l.Inactive.Bank == l.Live.Bank {
			t.Fatalf("after %d abandoned plans, the next has the live one's ids", i)
		}
		l.Append((&ledger.Entry{Kind: ledger.Abandoned}).Bytes())
		l.Append((&ledger.Entry{Kind: ledger.Done}).Bytes())
	}
}

func TestASwitchThatMissedTooManyPlansBlocksTheNext(t *testing.T) {
	r := newRig(t, ring{f: 1}.route(t))
	file := fileOf(t, r.successor("a, b"))
	requests := []requester.Request{r.installFileRequest(file), r.installFileRequest(append(bytes.Clone(file), '\n'))}
	r.stop("guard:tail:A")
	for i := range servicespec.Banks - 1 {
		r.wantGranted(requests[i%2])
	}
	a := r.runRequest(requests[1])
	if !strings.Contains(a.reason, fmt.Sprint("missed the last ", servicespec.Banks-2)) {
		t.Fatal(a)
	}
	r.start("guard:tail:A")
	r.run(10)
	r.wantGranted(requests[1])
}

// With its ids swapped, a replica would send each of two peers the other's messages.
func TestASenderCannotSwapItsOwnIDs(t *testing.T) {
	first := ring{f: 1, protocol: "igor"}.route(t)
	next := copyOf(t, first)
	var peers []*plan.Channel
	for i, c := range next.Channels {
		if c.Kind == plan.Peer && c.Source == "r1" && c.Plane == "A" {
			peers = append(peers, &next.Channels[i])
		}
	}
	swapIDs(next, peers[0], peers[1])
	if err := transition.CheckAlone(first, next); err == nil || !strings.Contains(err.Error(), "is not its own") {
		t.Error(err)
	}
}
