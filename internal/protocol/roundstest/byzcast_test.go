package roundstest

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
	return fromFirst{sbyzcast.New(g, 1, "task", &Signer{Self: g.Self})}
}

func rtByzCast(g protocol.Group) Node {
	return rtbyzcast.New(g, 1, 0, window, "task", &Signer{Self: g.Self})
}

// opening is the first message of node 0 of 4.
func opening(build builder, cycle int64, value string) []byte {
	sender := build(protocol.Group{N: 4, F: 1})
	sender.Start(cycle, []byte(value))
	return sender.Compose(0)
}

func TestSByzCastDeliversTheFirstValueThatItsSenderSigned(t *testing.T) {
	forged := opening(sByzCast, 7, "a")
	forged[1] = 'f'
	node := sByzCast(protocol.Group{Self: 1, N: 4})
	node.Start(7, nil)
	node.Deliver(0, [][]byte{forged, opening(sByzCast, 6, "r"), opening(sByzCast, 7, "a"), opening(sByzCast, 7, "b")})
	want(t, "a forgery, a replay and two values", string(node.Decide()), "a")
}

func TestWithoutABusEquivocationSplitsSByzCastButNotRTByzCast(t *testing.T) {
	twoFaced := func(build builder) Network {
		return func(_, from, to int, message []byte) []byte {
			if from == 0 && to == 3 {
				return opening(build, 0, "b")
			}
			return message
		}
	}
	want(t, "s-byzcast", Play(sByzCast, "a...", 1, twoFaced(sByzCast))[1:], "aab")
	want(t, "rt-byzcast", Play(rtByzCast, "a...", rtbyzcast.Steps(window), twoFaced(rtByzCast))[1:], "aaa")
}

func TestRTByzCastSurvivesOneSilentNodeOfFourButNotTwo(t *testing.T) {
	silent := func(first int) Network { return Losing(func(_, from, _ int) bool { return from >= first }) }
	want(t, "one", Play(rtByzCast, "a...", rtbyzcast.Steps(window), silent(3))[:3], "aaa")
	want(t, "two", Play(rtByzCast, "a...", rtbyzcast.Steps(window), silent(2))[:2], "--")
}

// watched plays RT-ByzCast, and gives the decisions of the nodes that did not stop themselves.
func watched(steps int, network Network) (decisions string) {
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
	want(t, "the nodes left", watched(rtbyzcast.Steps(window), Losing(func(_, _, to int) bool {
		return to == 3
	})), "aa")
}

func TestRTByzCastAgreesUnderLossAndATwoFacedSender(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	other := opening(rtByzCast, 0, "b")
	deliveries := 0
	for run := range 500 {
		left := watched(3*rtbyzcast.Steps(window), func(step, from, _ int, message []byte) []byte {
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

func FuzzSByzCast(f *testing.F)  { Fuzz(f, sByzCast, 1) }
func FuzzRTByzCast(f *testing.F) { Fuzz(f, rtByzCast, rtbyzcast.Steps(window)) }
