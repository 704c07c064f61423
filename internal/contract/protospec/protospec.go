// Package protospec derives a task's protocol spec: the rounds between its replicas,
// and the maximum size of their messages. The planner reserves time and bandwidth for
// these rounds, and the protocols stay within them.
package protospec

import (
	"cmp"
	"fmt"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// MaxMessage is the maximum size of a round's message, in bytes. Any larger size
// is reported as MaxMessage+1.
const MaxMessage = 16 << 20

// SignatureSize is what one signature adds to a message: the signer's index and
// an Ed25519 signature.
const SignatureSize = 1 + 64

// Task is the protocol spec of one task: every parameter that its rounds depend on.
type Task struct {
	Protocol  topology.Protocol
	Filtering bool              // IGOR only
	Broadcast topology.Protocol // OM or SM; empty if the replicas need no Byzantine broadcast
	Rejoin    bool
	Floods    int  // number of rounds in which replicas multicast proposals: 1 for T-Cons, more for S-GBB
	Hash      bool // each frame ends in a hash
	Copies    int  // how many times each message is sent
	Repeats   int  // how many times each execution is run

	F, Replicas, Sensors    int
	SensorBytes, StateBytes int
}

// Of returns the protocol spec of the planned task t, whose entry in the topology is spec.
func Of(topo *topology.Topology, spec *topology.Task, t *plan.Task) Task {
	s := Task{
		Protocol: t.Protocol, Rejoin: t.Rejoin, F: topo.ToleranceOf(spec).Replicas, Replicas: len(t.Replicas),
		Sensors: len(Senders(spec, t)), SensorBytes: spec.SensorBytes, StateBytes: spec.StateBytes,
		Hash: spec.Hash, Copies: max(1, spec.Copies), Repeats: max(1, spec.Repeats),
	}
	p := s.Properties()
	s.Hash = s.Hash || p.AlwaysHashes
	switch p.Broadcast {
	case protocols.NoBroadcast:
	case protocols.OralMessages:
		s.Broadcast = topology.OM
	case protocols.SignedMessages:
		s.Broadcast = topology.SM
	case protocols.ChosenPerTask:
		s.Filtering, s.Broadcast = t.Filtering, t.Broadcast
	}
	switch p.PeerRounds {
	case protocols.NoPeerRounds, protocols.BroadcastValues, protocols.BroadcastBits:
	case protocols.ProposeOnce:
		s.Floods = 1
	case protocols.FloodProposals:
		s.Floods = cmp.Or(spec.Rounds, DefaultRounds(s.F))
	}
	if s.Replicas == 1 {
		s.Filtering, s.Broadcast, s.Floods = false, "", 0
	}
	return s
}

// Properties returns the row of the task's protocol in the table of protocols.
func (t Task) Properties() protocols.Properties { return protocols.Of(t.Protocol) }

// Signs reports whether the replicas sign their messages, and so need keys.
func (t Task) Signs() bool { return t.Broadcast == topology.SM }

// InputKind returns the kind of the round, and of the channels, from sensors to replicas.
func (t Task) InputKind() plan.Kind {
	if t.Properties().NeedsCrossLinks {
		return plan.Agreement
	}
	return plan.Input
}

// reducesToBits reports whether Turpin and Coan's two rounds precede the broadcast.
func (t Task) reducesToBits() bool { return t.Properties().PeerRounds == protocols.BroadcastBits }

// Exchange is a round in which every replica may send to every other.
type Exchange struct {
	Name  string
	Bytes int // without hashes
	// Signatures is the maximum number of signatures that a replica makes or checks
	// between the end of the previous round and its send in this round.
	Signatures int
}

// HasPeerRounds reports whether replicas exchange messages in order to agree.
func (t Task) HasPeerRounds() bool { return t.Broadcast != "" || t.Floods > 0 }

// Eager reports whether replicas execute on every sensor's value, before they agree.
func (t Task) Eager() bool { return t.HasPeerRounds() && t.Properties().Eager }

// Executions returns how many inputs a replica executes on in one cycle.
func (t Task) Executions() int {
	if t.Eager() {
		return t.Sensors
	}
	return 1
}

// VectorBytes returns the size of a vector with one value from every sensor. Each
// value follows a byte that says whether the value is present.
func (t Task) VectorBytes() int { return cappedProduct(t.Sensors, 1+t.SensorBytes) }

// BitsBytes is the size of one bit for every sensor.
func (t Task) BitsBytes() int { return (t.Sensors + 7) / 8 }

// BroadcastBytes is the size of what each replica gives to the Byzantine broadcast.
func (t Task) BroadcastBytes() int {
	if t.Filtering || t.reducesToBits() {
		return t.BitsBytes()
	}
	return t.VectorBytes()
}

// Agreement lists the peer rounds between the input round and the decision.
func (t Task) Agreement() []Exchange {
	var rounds []Exchange
	switch {
	case !t.HasPeerRounds():
		return nil
	case t.Floods > 0:
		return t.floodRounds()
	case t.Filtering:
		rounds = []Exchange{{Name: "filter", Bytes: t.VectorBytes()}}
	case t.reducesToBits():
		rounds = []Exchange{{Name: "values", Bytes: t.VectorBytes()}, {Name: "content", Bytes: t.BitsBytes()}}
	}
	for step := range t.F + 1 {
		e := Exchange{Name: fmt.Sprint(t.Broadcast, " ", step+1), Bytes: t.oralBytes(step)}
		if t.Signs() {
			e.Bytes = cappedProduct(t.SignedEntries(step), 1+t.BroadcastBytes()+(step+1)*SignatureSize)
			e.Signatures = t.SignedEntries(step) + t.signatureChecks(step-1)
		}
		rounds = append(rounds, e)
	}
	return rounds
}

// floodRounds lists the rounds that carry proposals. Under T-Cons a replica sends only its
// own. Under S-GBB it sends all that it knows, after a bitmap with one bit for each replica.
func (t Task) floodRounds() (rounds []Exchange) {
	if t.Properties().PeerRounds == protocols.ProposeOnce {
		return []Exchange{{Name: "proposals", Bytes: t.SensorBytes}}
	}
	size := (t.Replicas+7)/8 + cappedProduct(t.Replicas, t.SensorBytes)
	for step := range t.Floods {
		rounds = append(rounds, Exchange{Name: fmt.Sprint("proposals ", step+1), Bytes: min(size, MaxMessage+1)})
	}
	return rounds
}

// ClosingSignatures returns the maximum number of signatures that a replica checks
// after the last round of Agreement.
func (t Task) ClosingSignatures() int {
	if !t.Signs() {
		return 0
	}
	return t.signatureChecks(t.F)
}

// Dispersal returns the round after the decision in which replicas exchange states, if there
// is one. IGOR needs that round in every cycle. Other protocols use it to let a replica rejoin.
func (t Task) Dispersal() (Exchange, bool) {
	if t.Eager() {
		return Exchange{Name: "dispersal", Bytes: t.StateBytes}, t.StateBytes > 0
	}
	return Exchange{Name: "state", Bytes: t.StateBytes}, t.Rejoin && t.Replicas > 1 && t.StateBytes > 0
}

// oralBytes returns the size of an OM message in a step: one value for each chain of
// step replicas that does not include the sender.
func (t Task) oralBytes(step int) int {
	size := t.BroadcastBytes()
	for i := range step {
		size = cappedProduct(size, t.Replicas-1-i)
	}
	return size
}

// SignedEntries returns the maximum number of values that a correct replica sends in one
// step of SM. It sends its own value first, and then one from each other replica. After
// that it relays only values of faulty replicas, and two are enough to expose each of them.
func (t Task) SignedEntries(step int) int {
	switch step {
	case 0:
		return 1
	case 1:
		return t.Replicas - 1
	}
	return 2 * t.F
}

// signatureChecks bounds the signatures that a replica checks in a step's messages: one
// chain for each new value, and one invalid chain from each faulty sender.
func (t Task) signatureChecks(step int) int {
	if step <= 0 {
		return (step + 1) * (t.Replicas - 1)
	}
	return (step + 1) * 3 * t.F
}

// cappedProduct returns a*b, or MaxMessage+1 if the product is larger.
func cappedProduct(a, b int) int { return int(min(int64(a)*int64(b), MaxMessage+1)) }

// Matches reports whether a plan's rounds are the ones that the protocol needs,
// in order: input, Agreement, output and Dispersal.
func (t Task) Matches(rounds []plan.Round) bool {
	want := []plan.Round{{Kind: t.InputKind()}}
	for _, e := range t.Agreement() {
		want = append(want, plan.Round{Kind: plan.Peer, Bytes: e.Bytes})
	}
	want = append(want, plan.Round{Kind: plan.Output})
	if e, ok := t.Dispersal(); ok {
		want = append(want, plan.Round{Kind: plan.Peer, Bytes: e.Bytes})
	}
	if len(rounds) != len(want) {
		return false
	}
	for i, w := range want {
		if rounds[i].Kind != w.Kind || Copies(rounds[i]) != t.Copies ||
			w.Kind == plan.Peer && (rounds[i].Bytes != t.SizeWithHashes(w.Bytes) || rounds[i].Bytes > MaxMessage) {
			return false
		}
	}
	return true
}

// RoundsBeforeBroadcast returns how many rounds of Agreement come before the Byzantine broadcast.
func (t Task) RoundsBeforeBroadcast() int {
	switch {
	case !t.HasPeerRounds():
		return 0
	case t.Filtering:
		return 1
	case t.reducesToBits():
		return 2
	}
	return 0
}

// Signed reports whether the round with that index in Agreement carries signed entries.
func (t Task) Signed(step int) bool {
	return t.Signs() && t.RoundsBeforeBroadcast() <= step && step <= t.RoundsBeforeBroadcast()+t.F
}
