// Package protocols is the one table of the agreement protocols and their
// properties. Callers ask the table for a property instead of comparing names.
//
// A new protocol needs:
//
//   - its own package under internal/protocol;
//   - a row in this table, and a constant of type topology.Protocol;
//   - an entry in planner/verify, which keeps its own copy on purpose;
//   - its name in topologies/topology.schema.json.
//
// A test checks that the table, the constants and the schema agree, and the
// exhaustive linter names every switch that lacks the new constant.
//
// Package topology imports this package, so names are plain strings here.
package protocols

import (
	"cmp"
	"slices"
)

// Properties is one row of the table.
type Properties struct {
	Name       string // as written in topologies and plans
	FaultModel FaultModel
	// ReplicasPerFault is k in k*f+1, the number of replicas needed to tolerate f faults.
	ReplicasPerFault int
	// VotesOnOutputs is true if an actuator waits for f+1 equal outputs. Otherwise one output is enough.
	VotesOnOutputs bool
	// NeedsCrossLinks is true if the network does the agreement: sensor frames are
	// stamped at their entry switch and routed over cross-links.
	NeedsCrossLinks bool
	PeerRounds      PeerRounds
	Broadcast       Broadcast
	// Eager is true if replicas execute on every sensor's value while they agree.
	// Such a protocol disperses the replicas' states in every cycle.
	Eager bool
	// AlwaysHashes is true if every frame ends in a hash, whatever the task's hash key says.
	AlwaysHashes bool
	// CanRejoin is true if a restarted replica can take its state from the others.
	CanRejoin bool
	// CanDecideEarly is true if, behind gates, a replica can be certain of its decision before its window closes.
	CanDecideEarly bool
	// AutoRank breaks ties when a task's protocol is auto: the lowest rank wins.
	// Rank 0 means that auto never picks the protocol.
	AutoRank int
}

// FaultModel is the worst kind of node fault that a protocol tolerates.
type FaultModel uint8

// The fault models.
const (
	NoFaults  FaultModel = iota + 1 // the protocol is a baseline, and guarantees nothing if a node fails
	Benign                          // a faulty replica only stops
	Byzantine                       // a faulty node may do anything
)

// PeerRounds is the pattern of rounds between replicas by which they agree on their input.
type PeerRounds uint8

// The patterns of peer rounds.
const (
	NoPeerRounds    PeerRounds = iota + 1
	BroadcastValues            // each replica gives its values (or, after filtering, bits) to a Byzantine broadcast
	BroadcastBits              // two rounds reduce the values to bits (Turpin and Coan), which are then broadcast
	ProposeOnce                // each replica multicasts its proposal once
	FloodProposals             // each replica multicasts all proposals that it knows, for the task's number of rounds
)

// Broadcast is the Byzantine broadcast that a protocol's peer rounds use.
type Broadcast uint8

// The Byzantine broadcasts.
const (
	NoBroadcast    Broadcast = iota
	OralMessages             // OM, which needs no keys
	SignedMessages           // SM
	ChosenPerTask            // OM or SM, with or without filtering: the task's igor key or else the planner chooses
)

// table is in the order in which commands list the protocols.
var table = []Properties{
	{
		Name: "crosstalk", FaultModel: Byzantine, ReplicasPerFault: 2, VotesOnOutputs: true,
		PeerRounds: NoPeerRounds, NeedsCrossLinks: true, CanRejoin: true, CanDecideEarly: true, AutoRank: 2,
	},
	{
		Name: "igor", FaultModel: Byzantine, ReplicasPerFault: 3, VotesOnOutputs: true,
		PeerRounds: BroadcastValues, Broadcast: ChosenPerTask, Eager: true, CanRejoin: true, AutoRank: 6,
	},
	{
		Name: "sm", FaultModel: Byzantine, ReplicasPerFault: 2, VotesOnOutputs: true,
		PeerRounds: BroadcastValues, Broadcast: SignedMessages, CanRejoin: true, AutoRank: 5,
	},
	{
		Name: "om", FaultModel: Byzantine, ReplicasPerFault: 3, VotesOnOutputs: true,
		PeerRounds: BroadcastValues, Broadcast: OralMessages, CanRejoin: true, AutoRank: 3,
	},
	{
		Name: "tc", FaultModel: Byzantine, ReplicasPerFault: 3, VotesOnOutputs: true,
		PeerRounds: BroadcastBits, Broadcast: OralMessages, CanRejoin: true, AutoRank: 4,
	},
	{
		Name: "s-gbb", FaultModel: Benign, ReplicasPerFault: 1,
		PeerRounds: FloodProposals, AlwaysHashes: true, CanRejoin: true,
	},
	{
		Name: "t-cons", FaultModel: Benign, ReplicasPerFault: 1,
		PeerRounds: ProposeOnce, CanRejoin: true,
	},
	{
		// Without agreement the replicas' states may differ, so there is no correct state to rejoin with.
		Name: "nobft", FaultModel: NoFaults, ReplicasPerFault: 2, VotesOnOutputs: true,
		PeerRounds: NoPeerRounds,
	},
	{
		Name: "norep", FaultModel: NoFaults, ReplicasPerFault: 0,
		PeerRounds: NoPeerRounds, CanRejoin: true, AutoRank: 1,
	},
}

// unresolved stands for "auto", and for a misspelt name while a topology is being checked.
var unresolved = Properties{
	FaultModel: NoFaults, ReplicasPerFault: 2, VotesOnOutputs: true, PeerRounds: NoPeerRounds, CanRejoin: true,
}

// Of returns the properties of the named protocol. A name without a row, such
// as "auto", gets an empty Name, 2f+1 replicas and no agreement.
func Of[S ~string](name S) Properties {
	for i := range table {
		if table[i].Name == string(name) {
			return table[i]
		}
	}
	return unresolved
}

// Names lists all protocols in the table's order.
func Names[S ~string]() []S {
	names := make([]S, len(table))
	for i, p := range table {
		names[i] = S(p.Name)
	}
	return names
}

// AutoCandidates lists the protocols from which auto picks, by rank, when f
// faulty nodes must be tolerated.
func AutoCandidates[S ~string](f int) []S {
	names := slices.DeleteFunc(Names[S](), func(name S) bool {
		p := Of(name)
		return p.AutoRank == 0 || f > 0 && p.FaultModel != Byzantine
	})
	slices.SortFunc(names, func(a, b S) int { return cmp.Compare(Of(a).AutoRank, Of(b).AutoRank) })
	return names
}

// Replicas returns the minimum number of replicas that tolerates f faults.
func (p Properties) Replicas(f int) int { return p.ReplicasPerFault*f + 1 }

// Replicated reports whether the protocol can run a task on more than one replica.
func (p Properties) Replicated() bool { return p.ReplicasPerFault > 0 }

// Quorum returns how many equal outputs an actuator needs when f faults are tolerated.
func (p Properties) Quorum(f int) int {
	if p.VotesOnOutputs {
		return f + 1
	}
	return 1
}

// MulticastsToPeers reports whether a replica has one multicast channel to all its
// peers. Otherwise it has a channel to each peer, as Byzantine broadcasts assume.
func (p Properties) MulticastsToPeers() bool { return p.FaultModel == Benign }
