package advisor

import (
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/planner/topology"
)

// Leaf is an outcome of the decision tree: a class of protocol, a reduction that is added to
// a protocol, or a reason why no protocol is sufficient.
type Leaf int

// The leaves. Section numbers refer to Roth and Haeberlen, unless they name CrossTalk.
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
	Trivial: {"trivial",
		"Replicas only stop, so one exchange of proposals will do, and any one's output (section II-E)."},
	Flooding: {"flooding",
		"Replicas only stop, but a proposal may not reach all, so they relay them (section III-E)."},
	Broadcast: {"broadcast", "No switch is to fail and no node sends out of time, " +
		"so a sensor's multicast is agreement already (section II-E)."},
	Stamped: {"stamped",
		"The network makes a broadcast channel, and its stamps settle who was in time (CrossTalk, section 4)."},
	Signed: {"signed",
		"Signatures expose a node that sends conflicting values, so 2f+1 replicas are enough (section II-J)."},
	Oral: {"oral",
		"Without a broadcast channel or signatures, agreement needs 3f+1 replicas (section II-J)."},

	Copies:  {"copies", "Copies make lost messages rare enough (section II-F)."},
	Hash:    {"hash", "A hash turns a corrupted frame into a lost one (section II-G)."},
	Repeats: {"repeats", "Repeats turn a wrong result into a silent replica (section II-H)."},

	NeedsPaxos: {"needs-paxos", "Every protocol here relies on time windows. " +
		"Without synchrony the paper points to Paxos or Raft, " +
		"with 2f+1 replicas and no deadline (section II-I)."},
	NeedsPBFT: {"needs-pbft", "Every protocol here relies on time windows. " +
		"Without synchrony, and with nodes that may lie, " +
		"the paper points to PBFT, with 3f+1 replicas and no deadline (section II-J)."},
	PerfectWithLoss: {"perfect-with-loss",
		"No protocol is perfect if every frame may be lost. The paper points to unlimited retransmission " +
			"under Paxos or PBFT, which meets no deadline (section II-F). Or set assume.target to a probability."},
	PerfectWithCorruption: {"perfect-with-corruption",
		"No hash is perfect. The paper points to a Byzantine protocol (section II-G), but those " +
			"here trust cables and switches never to change a frame. Set assume.target to a probability."},
	OutOfReach: {"out-of-reach", "No design that fits is shown to meet the target with these parts. " +
		"The paper's reductions make loss and corruption rare, but not crashes (section II-H): " +
		"add nodes or planes against the causes below, and raise tolerate, or use better parts."},
	NoFit: {"no-fit", "The protocols that would be enough do not fit this network, or their timing is " +
		"violated on it. " +
		"The paper points to a broadcast channel, signatures " +
		"or 3f+1 replicas against nodes that may lie (section II-J); see below what each lacks."},
}

func (l Leaf) String() string { return leaves[l].name }

// MarshalText returns the leaf's name.
func (l Leaf) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

func protocolLeaf(p topology.Protocol) Leaf {
	switch p {
	case topology.NoRep:
		return Unreplicated
	case topology.TCons:
		return Trivial
	case topology.SGBB:
		return Flooding
	case topology.NoBFT:
		return Broadcast
	case topology.CrossTalk:
		return Stamped
	case topology.SM:
		return Signed
	case topology.OM, topology.TC, topology.IGOR:
		return Oral
	case topology.Auto: // never a design's protocol
	}
	panic(fmt.Sprintf("advisor: protocol %q has no leaf", p))
}

// leavesOf returns the leaf of a design's protocol, followed by those of its reductions.
func leavesOf(d Design) []Leaf {
	all := []Leaf{protocolLeaf(d.Protocol)}
	for i, used := range []bool{d.Copies > 1, d.Hash, d.Repeats > 1} {
		if used {
			all = append(all, Copies+Leaf(i))
		}
	}
	return all
}

// requirements holds what a protocol must withstand: the assumptions, f faulty replicas, some faulty
// sensors and g faulty switches.
type requirements struct {
	topology.Assumptions
	f, sensors, g int
}

func requirementsOf(topo *topology.Topology, task *topology.Task) requirements {
	own := topo.ToleranceOf(task)
	return requirements{topo.Assume, own.Replicas, own.Sensors, topo.Tolerate.Switches}
}

func (req requirements) perfect() bool { return req.Target == 0 }

func (req requirements) assumes(fault topology.Fault) bool {
	return req.f+req.sensors > 0 &&
		(slices.Contains(req.NodeFaults, fault) || req.NodeFaults == nil && fault == topology.Byzantine)
}

// assumesWrongValues reports whether a node may send wrong values that no reduction catches.
// That includes random corruption if the target is perfect (section II-H).
func (req requirements) assumesWrongValues() bool {
	return req.assumes(topology.Byzantine) || req.assumes(topology.Corruption) && req.perfect()
}

// unsupportedLeaf returns the leaf for assumptions that none of xtplan's protocols can meet.
func (req requirements) unsupportedLeaf() (_ Leaf, found bool) {
	switch {
	case req.Asynchronous && req.assumesWrongValues():
		return NeedsPBFT, true
	case req.Asynchronous:
		return NeedsPaxos, true
	case req.perfect() && req.FrameLoss > 0:
		return PerfectWithLoss, true
	case req.perfect() && req.FrameCorruption > 0:
		return PerfectWithCorruption, true
	}
	return 0, false
}

// whyUnsafe returns the reason why a design cannot withstand the tolerated number of the
// assumed faults, whatever their rates. It returns "" if the design can.
func (req requirements) whyUnsafe(d Design) string {
	protocol := protocols.Of(d.Protocol)
	if protocol.Broadcast == protocols.SignedMessages && !req.Signatures {
		return "it needs signatures, and assume.signatures is false"
	}
	// Only a protocol without agreement is also at the mercy of its sensors.
	if req.f == 0 && (req.sensors == 0 || protocol.FaultModel != protocols.NoFaults || !protocol.Replicated()) {
		return ""
	}
	switch protocol.FaultModel {
	case protocols.Byzantine:
	case protocols.Benign:
		return req.whyBenignUnsafe(d)
	case protocols.NoFaults:
		return req.whyBaselineUnsafe(protocol)
	}
	return ""
}

func (req requirements) whyBaselineUnsafe(protocol protocols.Properties) string {
	switch {
	case !protocol.Replicated():
		return "its one replica may fail"
	case req.sensors == 0:
		return "it is a baseline, in which a replica that restarts never rejoins"
	case req.g > 0 && (req.assumesWrongValues() || !req.assumes(topology.Timing)):
		return "redundant planes are not a broadcast channel: " +
			"what a faulty sensor sends on one plane only may reach some replicas and not others"
	case req.assumesWrongValues() || req.assumes(topology.Timing):
		return "one round without stamps does not survive timing faults: " +
			"a frame at the window's edge is in time for some replicas only"
	}
	return ""
}

func (req requirements) whyBenignUnsafe(d Design) string {
	switch {
	case req.assumes(topology.Byzantine):
		return "it trusts every replica, and one may lie"
	case req.assumesWrongValues():
		return "it trusts every replica, and no number of repeats catches every corruption"
	case req.assumes(topology.Timing):
		return "its last round has no stamps, so a late proposal may count for some replicas only"
	case req.assumes(topology.Corruption) && d.Repeats < 2:
		return "it trusts every replica, and one may miscompute"
	}
	// Replicas can disagree only if one crashes in the middle of a send in every round, and two remain.
	if need := min(req.f+1, d.Replicas-1); req.perfect() && req.g > 0 && max(1, d.Rounds) < need {
		return fmt.Sprintf("redundant planes are not a broadcast channel: "+
			"a replica that stops between them may reach only some of the others, so it takes %d rounds", need)
	}
	return ""
}
