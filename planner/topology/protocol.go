package topology

import "github.com/xtplan/xtplan/internal/contract/protocols"

// Protocol is the way in which a task's replicas agree on their input.
type Protocol string

// The protocols.
const (
	CrossTalk Protocol = "crosstalk" // agreement in the network, over cross-links
	IGOR      Protocol = "igor"      // execution on every sensor's value, while the replicas agree
	SM        Protocol = "sm"        // signed messages, then execution
	OM        Protocol = "om"        // oral messages, then execution
	TC        Protocol = "tc"        // Turpin and Coan's reduction to bits, then execution
	TCons     Protocol = "t-cons"    // one exchange of values; for crashes only
	SGBB      Protocol = "s-gbb"     // several hashed exchanges; for crashes, loss and corruption
	NoBFT     Protocol = "nobft"     // no agreement: the first valid copy wins
	NoRep     Protocol = "norep"     // one replica
	// Auto leaves the choice to the planner. A plan's tasks never have it.
	Auto Protocol = "auto"
)

// Protocols lists every protocol that a task can run.
func Protocols() []Protocol { return protocols.Names[Protocol]() }

// protocolChoices lists the values of a task's protocol key.
func protocolChoices() []Protocol { return append(Protocols(), Auto) }

// Replicas returns the minimum number of replicas with which p tolerates f faults.
func (p Protocol) Replicas(f int) int { return protocols.Of(p).Replicas(f) }

// IGOROptions fixes the variant of IGOR. The planner sets each option that is
// left out so as to minimize the latency.
type IGOROptions struct {
	Filtering *bool    // whether replicas first filter the values, and then agree on bits
	Broadcast Protocol // OM or SM
}
