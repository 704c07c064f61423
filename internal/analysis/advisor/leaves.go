package advisor

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/reliability"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/planner/topology"
)

// Leaf is a place where the walk through the design space ends: a class of
// protocol, a reduction that goes with one, or a reason why there is none.
type Leaf int

// The leaves. Sections are those of Roth and Haeberlen, unless they say CrossTalk.
const (
	Unreplicated Leaf = iota
	Trivial
	Flooding
	Broadcast
	Stamped
	Signed
	Oral

	Copies
	Hash
	Repeats

	NeedsPaxos
	NeedsPBFT
	PerfectWithLoss
	PerfectWithCorruption
	OutOfReach
	NoFit

	leafCount
)

var leaves = [leafCount]struct{ name, why string }{
	Unreplicated: {"unreplicated", "No faulty node is to be tolerated, so one replica will do."},
	Trivial: {
		"trivial", "Replicas only stop, so one exchange of proposals will do, and any one's output (section II-E).",
	},
	Flooding: {
		"flooding", "Replicas only stop, but a proposal may not reach all, so they relay them (section III-E).",
	},
	Broadcast: {
		"broadcast", "No switch is to fail and no node sends out of time, so a sensor's multicast is agreement " +
			"already (section II-E).",
	},
	Stamped: {
		"stamped", "The network makes a broadcast channel, and its stamps settle who was in time (CrossTalk, " +
			"section 4).",
	},
	Signed: {
		"signed", "Signatures expose a node that tells two stories, so 2f+1 replicas will do (section II-J).",
	},
	Oral: {
		"oral", "With neither a broadcast channel nor signatures at hand, agreement takes 3f+1 replicas " +
			"(section II-J).",
	},

	Copies:  {"copies", "Copies make lost messages rare enough (section II-F)."},
	Hash:    {"hash", "A hash turns a corrupted frame into a lost one (section II-G)."},
	Repeats: {"repeats", "Repeats turn a wrong result into a silent replica (section II-H)."},

	NeedsPaxos: {"needs-paxos", "Every protocol here keeps to windows in time. " +
		"Without synchrony the paper points to Paxos or Raft, " +
		"with 2f+1 replicas and no deadline (section II-I)."},
	NeedsPBFT: {"needs-pbft", "Every protocol here keeps to windows in time. " +
		"Without synchrony, and with nodes that may lie, " +
		"the paper points to PBFT, with 3f+1 replicas and no deadline (section II-J)."},
	PerfectWithLoss: {"perfect-with-loss",
		"No protocol is perfect if every frame may be lost. The paper points to resending without end " +
			"under Paxos or PBFT, which keeps no deadline (section II-F). Or set assume.target to a probability."},
	PerfectWithCorruption: {"perfect-with-corruption",
		"No hash is perfect. The paper points to a Byzantine protocol (section II-G), but those " +
			"here trust cables and switches never to change a frame. Set assume.target to a probability."},
	OutOfReach: {"out-of-reach", "No design that fits is shown to meet the target with these parts. " +
		"The paper's reductions make loss and corruption rare, " +
		"but not crashes (section II-H): add nodes or planes against the causes below, and raise tolerate, or use " +
		"better parts."},
	NoFit: {"no-fit", "The protocols that would be enough do not fit this network. " +
		"The paper points to a broadcast channel, signatures " +
		"or 3f+1 replicas against nodes that may lie (section II-J); see below what each lacks."},
}

func (l Leaf) String() string { return leaves[l].name }

// MarshalText gives the leaf's name.
func (l Leaf) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

func leavesOf(d Design) []Leaf {
	leaf, known := map[topology.Protocol]Leaf{
		topology.NoRep: Unreplicated, topology.TCons: Trivial, topology.SGBB: Flooding,
		topology.NoBFT: Broadcast, topology.CrossTalk: Stamped, topology.SM: Signed,
	}[d.Protocol]
	if !known {
		leaf = Oral
	}
	all := []Leaf{leaf}
	for i, used := range []bool{d.Copies > 1, d.Hash, d.Repeats > 1} {
		if used {
			all = append(all, Copies+Leaf(i))
		}
	}
	return all
}

// demands is what the assumptions ask of a protocol.
type demands struct {
	topology.Assumptions
	f, g int
}

func (w demands) perfect() bool { return w.Target == 0 }

func (w demands) assumes(fault topology.Fault) bool {
	return w.f > 0 && (slices.Contains(w.NodeFaults, fault) || w.NodeFaults == nil && fault == topology.Byzantine)
}

// lies holds for random corruption too if no chance may be taken (section II-H).
func (w demands) lies() bool {
	return w.assumes(topology.Byzantine) || w.assumes(topology.Corruption) && w.perfect()
}

// deadEnd finds the assumptions under which no protocol here can do.
func (w demands) deadEnd() (_ Leaf, found bool) {
	switch {
	case w.Asynchronous && w.lies():
		return NeedsPBFT, true
	case w.Asynchronous:
		return NeedsPaxos, true
	case w.perfect() && w.FrameLoss > 0:
		return PerfectWithLoss, true
	case w.perfect() && w.FrameCorruption > 0:
		return PerfectWithCorruption, true
	}
	return 0, false
}

// objection says why a design cannot withstand the assumed faults within the
// budget, whatever their rates, or gives "".
func (w demands) objection(d Design) string {
	switch p := d.Protocol; {
	case p == topology.SM && !w.Signatures:
		return "it needs signatures, and assume.signatures is false"
	case w.f == 0 || reliability.Byzantine(p):
	case p == topology.NoRep:
		return "its one replica may fail"
	case protospec.Benign(p):
		return w.objectionToBenign(d)
	case w.g > 0 && (w.lies() || !w.assumes(topology.Timing)):
		return "redundant planes are not a broadcast channel: what a faulty sensor sends on one plane only may " +
			"reach some replicas and not others"
	case w.lies() || w.assumes(topology.Timing):
		return "one round without stamps does not survive timing faults: " +
			"a frame at the window's edge is in time for some replicas only"
	}
	return ""
}

func (w demands) objectionToBenign(d Design) string {
	switch {
	case w.assumes(topology.Byzantine):
		return "it trusts every replica, and one may lie"
	case w.lies():
		return "it trusts every replica, and no number of repeats catches every corruption"
	case w.assumes(topology.Timing):
		return "its last round has no stamps, so a late proposal may count for some replicas only"
	case w.assumes(topology.Corruption) && d.Repeats < 2:
		return "it trusts every replica, and one may miscompute"
	}
	// A split needs a crash in the middle of a send in every round, and two replicas left.
	if need := min(w.f+1, d.Replicas-1); w.perfect() && w.g > 0 && max(1, d.Rounds) < need {
		return fmt.Sprintf("redundant planes are not a broadcast channel: "+
			"a replica that stops between them may be heard by some only, so it takes %d rounds", need)
	}
	return ""
}
