// Package gbb is the protocol of Gujarati, Bozhko and Brandenburg, as Algorithm 3
// of Roth and Haeberlen, "Do Not Overpay for Fault Tolerance!", gives it. It keeps
// an exponential information gathering (EIG) tree of relayed values, and resolves it
// from the leaves up by the most common of the values that arrived.
//
// A message has a cell for each label that its sender passes on, in the tree's
// order. A cell is a byte that is 1 if there is a value, and room for the value.
package gbb

import (
	"slices"

	"github.com/xtplan/xtplan/internal/protocol"
)

// Consensus is one node's state machine.
type Consensus struct {
	self, n, cell int
	// tree[d] has a cell for each label of d different nodes, in lexicographic order.
	tree [][]byte
	// relays[d][j] lists the labels of length d that node j passes on.
	relays   [][][]relay
	foreign  int
	message  []byte
	siblings [][]byte
}

// relay holds a label's index, and that of the label with its relayer added.
type relay struct{ label, extended int }

// New makes a consensus on values of that many bytes, in 1 to g.N rounds.
func New(g protocol.Group, size, rounds int) *Consensus {
	c := &Consensus{self: g.Self, n: g.N, cell: 1 + size, foreign: 1, siblings: make([][]byte, g.N)}
	c.tree = [][]byte{make([]byte, c.cell)}
	labels := [][]int{{}}
	for range rounds {
		relays := make([][]relay, g.N)
		var longer [][]int
		for i, label := range labels {
			for j := range g.N {
				if slices.Contains(label, j) {
					continue
				}
				relays[j] = append(relays[j], relay{i, len(longer)})
				longer = append(longer, append(slices.Clip(label), j))
				if j != g.Self && !slices.Contains(label, g.Self) {
					c.foreign++
				}
			}
		}
		c.relays = append(c.relays, relays)
		c.tree = append(c.tree, make([]byte, len(longer)*c.cell))
		labels = longer
	}
	c.message = make([]byte, 0, len(labels)/g.N*c.cell)
	return c
}

func (c *Consensus) cellAt(cells []byte, i int) []byte { return cells[i*c.cell : (i+1)*c.cell] }

func valueIn(cell []byte) []byte {
	if cell[0] != 1 {
		return nil
	}
	return cell[1:]
}

func setCell(cell, value []byte) {
	clear(cell)
	if value != nil {
		cell[0] = 1
		copy(cell[1:], value)
	}
}

// Start proposes a copy of value.
func (c *Consensus) Start(_ int64, value []byte) {
	for _, level := range c.tree {
		clear(level)
	}
	setCell(c.tree[0], value)
}

// Compose implements protocol.Rounds.
func (c *Consensus) Compose(step int) []byte {
	c.message = c.message[:0]
	for _, r := range c.relays[step][c.self] {
		c.message = append(c.message, c.cellAt(c.tree[step], r.label)...)
	}
	return c.message
}

// Deliver implements protocol.Rounds. A message of another size counts as lost.
func (c *Consensus) Deliver(step int, from [][]byte) {
	for sender, relays := range c.relays[step] {
		message := from[sender]
		if sender == c.self {
			message = c.Compose(step)
		}
		if len(message) != len(relays)*c.cell {
			continue
		}
		for i, r := range relays {
			setCell(c.cellAt(c.tree[step+1], r.extended), valueIn(c.cellAt(message, i)))
		}
	}
}

// Decide resolves the tree after the last step, and returns the most common of the
// values found for the nodes, or nil.
func (c *Consensus) Decide() []byte {
	for depth := len(c.tree) - 2; depth >= 1; depth-- {
		for i := range len(c.tree[depth]) / c.cell {
			setCell(c.cellAt(c.tree[depth], i), c.vote(depth, i))
		}
	}
	return c.vote(0, 0)
}

// vote returns the most common value among a label's children, which are adjacent in the tree.
func (c *Consensus) vote(depth, label int) []byte {
	children := c.siblings[:c.n-depth]
	for j := range children {
		children[j] = valueIn(c.cellAt(c.tree[depth+1], label*len(children)+j))
	}
	return protocol.Plurality(children)
}

// AppendTree appends the value of every label, or nil. The values alias the node's own memory.
func (c *Consensus) AppendTree(values [][]byte) [][]byte {
	for _, level := range c.tree {
		for cell := range slices.Chunk(level, c.cell) {
			values = append(values, valueIn(cell))
		}
	}
	return values
}

// Foreign counts the labels that do not name this node, the root among them.
func (c *Consensus) Foreign() int { return c.foreign }

// Carried counts the values in a message from Compose.
func (c *Consensus) Carried(message []byte) (values int) {
	for cell := range slices.Chunk(message, c.cell) {
		values += int(cell[0])
	}
	return values
}
