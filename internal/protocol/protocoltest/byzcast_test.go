package protocoltest

import (
	"bytes"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/rtbyzcast"
	"github.com/xtplan/xtplan/internal/protocol/modelonly/sbyzcast"
)

const window = 2

type fromFirst struct{ *sbyzcast.Broadcast }

func (f fromFirst) Decide() []byte { return f.Values()[0] }

func sByzCast(g protocol.Group) Node {
	return fromFirst{sbyzcast.New(g, 1, "task", &NodeSigner{Self: g.Self})}
}

func rtByzCast(g protocol.Group) Node {
	return rtbyzcast.New(g, 1, 0, window, "task", &NodeSigner{Self: g.Self})
}

// firstMessage is the first message of node 0 of 4.
func firstMessage(build builder, cycle int64, value string) []byte {
	sender := build(protocol.Group{N: 4, F: 1})
	sender.Start(cycle, []byte(value))
	return sender.Compose(0)
}

func TestSByzCastDeliversTheFirstValueThatItsSenderSigned(t *testing.T) {
	forged := firstMessage(sByzCast, 7, "a")
	forged[1] = 'f'
	node := sByzCast(protocol.Group{Self: 1, N: 4})
	node.Start(7, nil)
	node.Deliver(0, [][]byte{
		forged, firstMessage(sByzCast, 6, "r"), firstMessage(sByzCast, 7, "a"), firstMessage(sByzCast, 7, "b"),
	})
	wantDecisions(t, "a forgery, a replay and two values", string(node.Decide()), "a")
}

func TestWithoutABusEquivocationSplitsSByzCastButNotRTByzCast(t *testing.T) {
	equivocating := func(build builder) Network {
		return func(_, from, to int, message []byte) []byte {
			if from == 0 && to == 3 {
				return firstMessage(build, 0, "b")
			}
			return message
		}
	}
	wantDecisions(t, "s-byzcast", Play(sByzCast, "a...", 1, equivocating(sByzCast))[1:], "aab")
	wantDecisions(t, "rt-byzcast", Play(rtByzCast, "a...", rtbyzcast.Steps(window), equivocating(rtByzCast))[1:], "aaa")
}

func TestRTByzCastSurvivesOneSilentNodeOfFourButNotTwo(t *testing.T) {
	silent := func(first int) Network { return Losing(func(_, from, _ int) bool { return from >= first }) }
	wantDecisions(t, "one", Play(rtByzCast, "a...", rtbyzcast.Steps(window), silent(3))[:3], "aaa")
	wantDecisions(t, "two", Play(rtByzCast, "a...", rtbyzcast.Steps(window), silent(2))[:2], "--")
}

// playUntilStopped plays RT-ByzCast, and gives the decisions of the nodes that did not stop themselves.
func playUntilStopped(steps int, network Network) (decisions string) {
	var nodes []*rtbyzcast.Broadcast
	all := Play(func(g protocol.Group) Node {
		nodes = append(nodes, rtByzCast(g).(*rtbyzcast.Broadcast))
		return nodes[g.Self]
	}, "a...", steps, network)
	for i, node := range nodes[1:] {
		if !node.Stopped() {
			decisions += all[i+1 : i+2]
		}
	}
	return decisions
}

func TestRTByzCastStopsANodeThatIsCutOff(t *testing.T) {
	cutOff := Losing(func(_, _, to int) bool { return to == 3 })
	wantDecisions(t, "the nodes left", playUntilStopped(rtbyzcast.Steps(window), cutOff), "aa")
}

func TestRTByzCastAgreesUnderLossAndAnEquivocatingSender(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	other := firstMessage(rtByzCast, 0, "b")
	deliveries := 0
	for run := range 500 {
		left := playUntilStopped(3*rtbyzcast.Steps(window), func(step, from, _ int, message []byte) []byte {
			switch {
			case random.IntN(5) == 0, from == 0 && step >= rtbyzcast.Steps(window):
				return nil
			case from == 0 && random.IntN(2) == 0:
				return bytes.Clone(other)
			}
			return message
		})
		if left != "" && strings.Count(left, left[:1]) < len(left) {
			t.Fatalf("run %d: the nodes left decide %s", run, left)
		}
		deliveries += len(strings.Trim(left, "-"))
	}
	if deliveries < 100 {
		t.Errorf("only %d deliveries were compared", deliveries)
	}
}

func FuzzSByzCast(f *testing.F)  { FuzzNode(f, sByzCast, 1) }
func FuzzRTByzCast(f *testing.F) { FuzzNode(f, rtByzCast, rtbyzcast.Steps(window)) }
