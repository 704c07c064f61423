package keys

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

var threeNodes = []string{"a", "b", "c"}

func planOf(tasks ...plan.Task) *plan.Plan {
	return &plan.Plan{Topology: &topology.Topology{Tasks: make([]topology.Task, len(tasks))}, Tasks: tasks}
}

func ringsOf(t testing.TB, nodes ...string) map[string]*Ring {
	t.Helper()
	rings, err := Generate(planOf(plan.Task{Protocol: topology.SM, Replicas: nodes}), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	return rings
}

func textOf(t testing.TB, r Ring) []byte {
	t.Helper()
	text, err := json.Marshal(r)
	if err != nil {
		t.Fatal(err)
	}
	return text
}

func expectError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want one with %q", err, want)
	}
}

func TestOnlyReplicasThatSignHoldKeys(t *testing.T) {
	got := Holders(planOf(
		plan.Task{Protocol: topology.SM, Replicas: []string{"c", "b"}},
		plan.Task{Protocol: topology.IGOR, Broadcast: topology.SM, Replicas: []string{"b", "a"}},
		plan.Task{Protocol: topology.IGOR, Broadcast: topology.OM, Replicas: []string{"a", "x"}},
		plan.Task{Protocol: topology.TC, Replicas: []string{"x", "y"}},
		plan.Task{Protocol: topology.SM, Replicas: []string{"alone"}},
	))
	if !slices.Equal(got, threeNodes) {
		t.Fatalf("holders are %v", got)
	}
}

func TestGenerateFailsWhenRandomnessRunsOut(t *testing.T) {
	_, err := Generate(planOf(plan.Task{Protocol: topology.SM, Replicas: threeNodes}),
		bytes.NewReader(make([]byte, 40)))
	expectError(t, err, "make a key")
}

func TestSignatureIsValidOnlyForItsSignerStatementAndSetOfKeys(t *testing.T) {
	rings := ringsOf(t, threeNodes...)
	order := []string{"c", "a", "b"}
	signer := func(r *Ring) *Signer {
		s, err := r.Signer(r.Node, order)
		if err != nil {
			t.Fatal(err)
		}
		return s
	}
	statement := []byte("pitch")
	checker := signer(rings["b"])
	signature := signer(rings["a"]).Sign(statement)
	if !checker.Verify(1, statement, signature) {
		t.Error("a valid signature was rejected")
	}
	for name, accepted := range map[string]bool{
		"another signer":      checker.Verify(0, statement, signature),
		"another statement":   checker.Verify(1, []byte("roll"), signature),
		"a short signature":   checker.Verify(1, statement, signature[1:]),
		"another set of keys": signer(ringsOf(t, threeNodes...)["b"]).Verify(1, statement, signature),
	} {
		if accepted {
			t.Errorf("%s was accepted", name)
		}
	}
}

func TestWrongOrMissingKeySaysWhatToDo(t *testing.T) {
	rings := ringsOf(t, threeNodes...)
	rings["a"].Public["short"] = []byte{1}
	for want, c := range map[string]struct {
		ring     *Ring
		replicas []string
	}{
		"give this node's with --keys":                   {nil, threeNodes},
		"is that of b; give this node its own":           {rings["b"], threeNodes},
		"has no key of d; make keys for this plan":       {rings["a"], []string{"a", "d"}},
		"has no key of short":                            {rings["a"], []string{"a", "short"}},
		"it has 257 replicas, and at most 256 can sign;": {rings["a"], slices.Repeat([]string{"a"}, 257)},
	} {
		_, err := c.ring.Signer("a", c.replicas)
		expectError(t, err, want)
	}
}

func TestBadKeyFileIsNamedButNeverQuoted(t *testing.T) {
	rings := ringsOf(t, threeNodes...)
	good := *rings["a"]
	edited := func(edit func(*Ring)) []byte {
		r := good
		edit(&r)
		return textOf(t, r)
	}
	for _, c := range []struct {
		text []byte
		want string
	}{
		{nil, "a.key is not a key file"},
		{[]byte("null"), "a.key is not a key file"},
		{textOf(t, good)[:100], "a.key is not a key file"},
		{edited(func(r *Ring) { r.Format = 0 }), "a.key is not a key file"},
		{edited(func(r *Ring) { r.Private = r.Private[1:] }), "a.key is not a key file"},
		{edited(func(r *Ring) { r.Format = 2 }), "a.key: key format 2 is newer"},
		{edited(func(r *Ring) { r.Node = "b" }), "a.key is damaged"},
		{edited(func(r *Ring) { r.Public = nil }), "a.key is damaged"},
	} {
		_, err := Parse("a.key", c.text)
		expectError(t, err, c.want)
		if err != nil && strings.Contains(err.Error(), base64.StdEncoding.EncodeToString(good.Private)[:8]) {
			t.Errorf("the private key is in %q", err)
		}
	}
}

func FuzzAnyValidKeyFileCanSign(f *testing.F) {
	testenv.Seed(f, textOf(f, *ringsOf(f, threeNodes...)["a"]))
	f.Fuzz(func(t *testing.T, text []byte) {
		r, err := Parse("a.key", text)
		if err != nil {
			expectError(t, err, "a.key")
			return
		}
		s, err := r.Signer(r.Node, []string{r.Node})
		if err != nil || !s.Verify(0, text, s.Sign(text)) {
			t.Fatalf("it cannot sign: %v", err)
		}
		for peer := range r.Public {
			if s, err := r.Signer(r.Node, []string{peer}); err == nil {
				s.Verify(0, text, s.Sign(text)) // panics on a key of the wrong length
			}
		}
	})
}
