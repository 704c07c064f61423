// Package protospec says which rounds a protocol has between replicas, and how long
// their messages can get. The planner makes room for them, and the protocols
// keep within it.
package protospec

import (
	"cmp"
	"fmt"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// MaxMessage is the longest message that a round may have, in bytes. Longer
// ones are given as MaxMessage+1.
const MaxMessage = 16 << 20

// SignatureSize is what one signature adds to a message: the signer's index and
// an Ed25519 signature.
const SignatureSize = 1 + 64

// Task is all that the rounds depend on.
type Task struct {
	Protocol  topology.Protocol
	Filtering bool              // IGOR only
	Broadcast topology.Protocol // OM or SM; empty if the replicas need no Byzantine broadcast
	Rejoin    bool
	Floods    int  // rounds in which each replica multicasts what it knows: T-Cons's one, or S-GBB's
	Hash      bool // each frame ends in a hash
	Copies    int  // of each message
	Repeats   int  // of each execution

	F, Replicas, Sensors    int
	SensorBytes, StateBytes int
}

// Of describes a planned task. Spec is its entry in the topology.
func Of(topo *topology.Topology, spec *topology.Task, t *plan.Task) Task {
	s := Task{
		Protocol: t.Protocol, Rejoin: t.Rejoin, F: topo.Tolerate.Nodes, Replicas: len(t.Replicas),
		Sensors: len(spec.Sensors), SensorBytes: spec.SensorBytes, StateBytes: spec.StateBytes,
		Hash: spec.Hash, Copies: max(1, spec.Copies), Repeats: max(1, spec.Repeats),
	}
	switch t.Protocol {
	case topology.IGOR:
		s.Filtering, s.Broadcast = t.Filtering, t.Broadcast
	case topology.OM, topology.TC:
		s.Broadcast = topology.OM
	case topology.SM:
		s.Broadcast = topology.SM
	case topology.TCons:
		s.Floods = 1
	case topology.SGBB:
		s.Floods, s.Hash = cmp.Or(spec.Rounds, DefaultRounds(s.F)), true
	}
	if s.Replicas == 1 {
		s.Filtering, s.Broadcast, s.Floods = false, "", 0
	}
	return s
}

// Exchange is a round in which every replica may send to every other.
type Exchange struct {
	Name  string
	Bytes int // without hashes
	// Signatures is the most that a replica makes or checks between the close of
	// the round before and its send in this one.
	Signatures int
}

// Talks reports whether replicas send to each other in order to agree.
func (t Task) Talks() bool { return t.Broadcast != "" || t.Floods > 0 }

// Eager reports whether replicas execute on every sensor's value, before they agree.
func (t Task) Eager() bool { return t.Protocol == topology.IGOR && t.Talks() }

// Executions is how many a replica makes in a cycle.
func (t Task) Executions() int {
	if t.Eager() {
		return t.Sensors
	}
	return 1
}

// VectorBytes is the size of one value from every sensor, each behind a byte
// that says whether it is there.
func (t Task) VectorBytes() int { return times(t.Sensors, 1+t.SensorBytes) }

// BitsBytes is the size of one bit for every sensor.
func (t Task) BitsBytes() int { return (t.Sensors + 7) / 8 }

// BroadcastBytes is the size of what each replica gives to the Byzantine broadcast.
func (t Task) BroadcastBytes() int {
	if t.Filtering || t.Protocol == topology.TC {
		return t.BitsBytes()
	}
	return t.VectorBytes()
}

// Agreement lists the rounds that lie between the sensors' and the decision.
func (t Task) Agreement() []Exchange {
	var rounds []Exchange
	switch {
	case !t.Talks():
		return nil
	case t.Floods > 0:
		return t.floods()
	case t.Filtering:
		rounds = []Exchange{{Name: "filter", Bytes: t.VectorBytes()}}
	case t.Protocol == topology.TC:
		rounds = []Exchange{{Name: "values", Bytes: t.VectorBytes()}, {Name: "content", Bytes: t.BitsBytes()}}
	}
	for step := range t.F + 1 {
		e := Exchange{Name: fmt.Sprint(t.Broadcast, " ", step+1), Bytes: t.oralBytes(step)}
		if t.Broadcast == topology.SM {
			e.Bytes = times(t.SignedEntries(step), 1+t.BroadcastBytes()+(step+1)*SignatureSize)
			e.Signatures = t.SignedEntries(step) + t.checks(step-1)
		}
		rounds = append(rounds, e)
	}
	return rounds
}

// floods carry the value that each replica selected: under T-Cons its own, and
// under S-GBB all that it knows, behind a bit for each.
func (t Task) floods() (rounds []Exchange) {
	if t.Protocol == topology.TCons {
		return []Exchange{{Name: "proposals", Bytes: t.SensorBytes}}
	}
	size := (t.Replicas+7)/8 + times(t.Replicas, t.SensorBytes)
	for step := range t.Floods {
		rounds = append(rounds, Exchange{Name: fmt.Sprint("proposals ", step+1), Bytes: min(size, MaxMessage+1)})
	}
	return rounds
}

// ClosingSignatures is the most that a replica checks after the last round of Agreement.
func (t Task) ClosingSignatures() int {
	if t.Broadcast != topology.SM {
		return 0
	}
	return t.checks(t.F)
}

// Dispersal is the round of states that follows the decision, if there is one.
// IGOR needs it in every cycle. Other protocols have it so that a replica can rejoin.
func (t Task) Dispersal() (Exchange, bool) {
	if t.Eager() {
		return Exchange{Name: "dispersal", Bytes: t.StateBytes}, t.StateBytes > 0
	}
	return Exchange{Name: "state", Bytes: t.StateBytes}, t.Rejoin && t.Replicas > 1 && t.StateBytes > 0
}

// oralBytes holds a value for each chain of step replicas that the sender is not in.
func (t Task) oralBytes(step int) int {
	size := t.BroadcastBytes()
	for i := range step {
		size = times(size, t.Replicas-1-i)
	}
	return size
}

// SignedEntries is the most values that a correct replica sends in one step of
// signed messages: its own, then one from each other replica, and after that
// only those of faulty replicas, of which two each are enough to expose them.
func (t Task) SignedEntries(step int) int {
	switch step {
	case 0:
		return 1
	case 1:
		return t.Replicas - 1
	}
	return 2 * t.F
}

// checks bounds the signatures that a step's messages cost a replica: a chain
// for each new value, and one bad chain from each faulty sender.
func (t Task) checks(step int) int {
	if step <= 0 {
		return (step + 1) * (t.Replicas - 1)
	}
	return (step + 1) * 3 * t.F
}

func times(a, b int) int { return int(min(int64(a)*int64(b), MaxMessage+1)) }

// Matches reports whether a plan's rounds are the ones that the protocol needs,
// in order: the sensors', Agreement, the outputs, and Dispersal.
func (t Task) Matches(rounds []plan.Round) bool {
	want := []plan.Round{{Kind: plan.Input}}
	if t.Protocol == topology.CrossTalk {
		want[0].Kind = plan.Agreement
	}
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
			w.Kind == plan.Peer && (rounds[i].Bytes != t.Sealed(w.Bytes) || rounds[i].Bytes > MaxMessage) {
			return false
		}
	}
	return true
}

// Opening is how many of Agreement's rounds come before the broadcast's.
func (t Task) Opening() int {
	switch {
	case !t.Talks():
		return 0
	case t.Filtering:
		return 1
	case t.Protocol == topology.TC:
		return 2
	}
	return 0
}

// Signed reports whether the round with that index in Agreement carries signed entries.
func (t Task) Signed(step int) bool {
	return t.Broadcast == topology.SM && t.Opening() <= step && step <= t.Opening()+t.F
}
