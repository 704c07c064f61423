// Package tgbb is T-GBB (Roth and Haeberlen, "Do Not Overpay for Fault
// Tolerance!", Algorithm 4): every node decides its own input. That meets GBB's
// strong correctness with no message at all, which shows how weak that property is.
package tgbb

// Steps is the number of steps that the protocol takes.
const Steps = 0

// Node is one node's state machine. The zero value is ready to use.
type Node struct{ input []byte }

// Start sets the input, which must not change until the decision is used.
func (n *Node) Start(_ int64, input []byte) { n.input = input }

// Compose implements protocol.Rounds.
func (*Node) Compose(int) []byte { return nil }

// Deliver implements protocol.Rounds.
func (*Node) Deliver(int, [][]byte) {}

// Decide returns the input.
func (n *Node) Decide() []byte { return n.input }
