package protocoltest

import (
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/gbb"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/tbcast"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/tgbb"
	"github.com/xtplan/xtplan/internal/protocol/reduce"
	"github.com/xtplan/xtplan/internal/protocol/sgbb"
	"github.com/xtplan/xtplan/internal/protocol/tcons"
)

type builder = func(protocol.Group) Node

func tBcast(g protocol.Group) Node { return tbcast.New(g, 1, 0) }
func tCons(g protocol.Group) Node  { return tcons.New(g, 1) }
func tGBB(protocol.Group) Node     { return &tgbb.Node{} }

func sGBB(hash reduce.Hash) builder {
	return func(g protocol.Group) Node { return sgbb.New(g, 1, hash) }
}

func treeGBB(rounds int) builder {
	return func(g protocol.Group) Node { return gbb.New(g, 1, rounds) }
}

func wantDecisions(t *testing.T, what, got, decisions string) {
	t.Helper()
	if got != decisions {
		t.Errorf("%s: the nodes decide %s, not %s", what, got, decisions)
	}
}

var firstLostToLast = Losing(func(step, from, to int) bool { return step == 0 && from == 0 && to == 2 })

func TestTBcastSurvivesACrashButNotALoss(t *testing.T) {
	wantDecisions(t, "no fault", Play(tBcast, "abc", 1, Perfect), "aaa")
	wantDecisions(t, "a crash", Play(tBcast, "abc", 1, Losing(func(_, from, _ int) bool {
		return from == 0
	}))[1:], "--")
	wantDecisions(t, "a loss", Play(tBcast, "abc", 1, firstLostToLast), "aa-")
}

func TestTConsAgreesWhateverNodesCrash(t *testing.T) {
	for crashed := range 1 << 5 {
		decisions := Play(tCons, "cabba", 1, Losing(func(_, from, _ int) bool { return crashed>>from&1 == 1 }))
		distinct := map[rune]bool{}
		for node, decision := range decisions {
			if crashed>>node&1 == 0 {
				distinct[decision] = true
			}
		}
		if len(distinct) > 1 || distinct['-'] {
			t.Errorf("without nodes %05b they decide %s", crashed, decisions)
		}
	}
}

func TestALossSplitsOneRoundButNotTwo(t *testing.T) {
	wantDecisions(t, "t-cons", Play(tCons, "bba", 1, firstLostToLast), "bba")
	wantDecisions(t, "s-gbb, one round", Play(sGBB(reduce.SHA1), "bba", 1, firstLostToLast), "bba")
	wantDecisions(t, "gbb, one round", Play(treeGBB(1), "bba", 1, firstLostToLast), "bba")
	wantDecisions(t, "s-gbb", Play(sGBB(reduce.SHA1), "bba", 2, firstLostToLast), "bbb")
	wantDecisions(t, "gbb", Play(treeGBB(2), "bba", 2, firstLostToLast), "bbb")
}

func TestSGBBNeedsItsHash(t *testing.T) {
	noise := func(step, from, to int, message []byte) []byte {
		if step == 0 && from == 0 && to == 2 {
			message[1] = 'a'
		}
		return message
	}
	for _, hash := range reduce.Hashes[1:] {
		wantDecisions(t, string(hash), Play(sGBB(hash), "bba", 2, noise), "bbb")
	}
	wantDecisions(t, "no hash", Play(sGBB(reduce.NoHash), "bba", 2, noise), "bba")
}

func TestEquivocationSplitsSGBBButNotGBB(t *testing.T) {
	equivocating := func(build builder) Network {
		return func(step, from, to int, message []byte) []byte {
			if step > 0 || from != 0 || to != 3 {
				return message
			}
			twin := build(protocol.Group{N: 4})
			twin.Start(0, []byte("a"))
			return twin.Compose(0)
		}
	}
	wantDecisions(t, "gbb", Play(treeGBB(2), "bbba", 2, equivocating(treeGBB(2)))[1:], "bbb")
	wantDecisions(t, "s-gbb", Play(sGBB(reduce.SHA1), "bbba", 2, equivocating(sGBB(reduce.SHA1)))[1:], "bba")
}

func TestTGBBKeepsTheMajorityWithoutAgreeing(t *testing.T) {
	wantDecisions(t, "t-gbb", Play(tGBB, "abaab", tgbb.Steps, nil), "abaab")
}

// Theorems 1 and 2. Node 0 has the input b, which makes b the majority, but runs
// as if it had a. Neither strong nor weak correctness survives that.
func TestOneLieAboutAnInputDefeatsEveryProtocol(t *testing.T) {
	for name, p := range map[string]struct {
		build builder
		steps int
	}{"t-cons": {tCons, 1}, "t-gbb": {tGBB, 0}, "s-gbb": {sGBB(reduce.SHA1), 3}, "gbb": {treeGBB(3), 3}} {
		honest := Play(p.build, "baabb", p.steps, Perfect)
		lying := Play(p.build, "aaabb", p.steps, Perfect)
		if strings.Count(honest, "b") < 3 || strings.Count(lying, "a") < 3 {
			t.Errorf("%s decides %s without the lie, and %s with it", name, honest, lying)
		}
	}
}

func FuzzTBcast(f *testing.F) { FuzzNode(f, tBcast, 1) }
func FuzzTCons(f *testing.F)  { FuzzNode(f, tCons, 1) }
func FuzzGBB(f *testing.F)    { FuzzNode(f, treeGBB(3), 3) }
func FuzzSGBB(f *testing.F)   { FuzzNode(f, sGBB(reduce.SHA1), 2) }

func FuzzSGBBWithoutAHash(f *testing.F) { FuzzNode(f, sGBB(reduce.NoHash), 2) }
