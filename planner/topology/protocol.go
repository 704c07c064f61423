package topology

// Protocol is the way in which a task's replicas come to the same input.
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
func Protocols() []Protocol {
	return []Protocol{CrossTalk, IGOR, SM, OM, TC, SGBB, TCons, NoBFT, NoRep}
}

// choices lists what a task may name.
func choices() []Protocol { return append(Protocols(), Auto) }

// Replicas is the least number of replicas with which p runs for f faults.
func (p Protocol) Replicas(f int) int {
	switch p {
	case NoRep:
		return 1
	case TCons, SGBB:
		return f + 1
	case IGOR, OM, TC:
		return 3*f + 1
	}
	return 2*f + 1
}

// IGOROptions fixes the variant of IGOR. Whatever is left out, the planner
// chooses for the least latency.
type IGOROptions struct {
	Filtering *bool    // whether replicas first filter the values, and then agree on bits
	Broadcast Protocol // OM or SM
}
