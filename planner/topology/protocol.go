package topology

// Protocol is the way in which a task's replicas come to the same input.
type Protocol string

// The protocols.
const (
	CrossTalk Protocol = "crosstalk" // agreement in the network, over cross-links
	NoBFT     Protocol = "nobft"     // no agreement: the first valid copy wins
)

// Protocols lists every protocol that a task may name.
func Protocols() []Protocol { return []Protocol{CrossTalk, NoBFT} }

// Replicas is the least number of replicas with which p runs for f faults.
func (p Protocol) Replicas(f int) int { return 2*f + 1 }
