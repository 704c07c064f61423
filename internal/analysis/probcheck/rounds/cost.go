package rounds

import (
	"bytes"
	"slices"
)

// Cost is a protocol's cost at one node (in a broadcast, the sender), in a run without faults.
// Repeated copies of a message are not counted.
type Cost struct {
	Steps        int `json:"steps"`
	MessagesSent int `json:"messages_sent"` // to each other node
	ValuesSent   int `json:"values_sent"`   // to each other node
	ValuesStored int `json:"values_stored"`
	// ForeignValues is how many of GBB's stored values have a label that does not name the node.
	ForeignValues int `json:"foreign_values,omitempty"`
}

// Count runs the protocol once, and returns its cost.
func Count(q Question) (Cost, error) {
	q, err := q.Complete()
	if err != nil {
		return Cost{}, err
	}
	k, _ := lookUpProtocol(q.Protocol)
	machines := k.machines(q)
	cost := Cost{Steps: k.stepsOf(q)}
	for node, m := range machines {
		m.Start(0, k.input(node, 0))
	}
	for step := range cost.Steps {
		sent := make([][]byte, q.Nodes)
		for node, m := range machines {
			sent[node] = bytes.Clone(m.Compose(step))
		}
		if sent[sender] != nil {
			cost.MessagesSent++
			cost.ValuesSent += valuesInMessage(machines[sender], sent[sender])
		}
		for node, m := range machines {
			from := slices.Clone(sent)
			from[node] = nil
			m.Deliver(step, from)
		}
	}
	cost.ValuesStored = len(storedValues(machines[sender]))
	if tree, ok := machines[sender].(interface{ Foreign() int }); ok {
		cost.ForeignValues = tree.Foreign()
	}
	return cost, nil
}

func valuesInMessage(m machine, message []byte) int {
	if m, ok := m.(interface{ Carried([]byte) int }); ok {
		return m.Carried(message)
	}
	return 1
}
