package protocoltest

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/protocol"
)

// Readings is what the sensors sent in a cycle.
type Readings struct {
	Got   [][][]byte // by replica and sensor
	Truth [][]byte   // by sensor; nil for a faulty one
}

// Outcome is all that can be seen of a correct replica once it has decided.
type Outcome struct {
	protocol.Decision
	Self            int
	BroadcastInput  []byte   // its input to the broadcast
	BroadcastResult [][]byte // by replica, the broadcast's result
	Candidates      [][]byte // by sensor, what it selected among
	Executed        [][]byte
}

// outcome returns the replica's outcome, which aliases its buffers.
func (m *member) outcome() Outcome {
	decision := m.Decide()
	return Outcome{decision, m.self, m.broadcast.input, m.broadcast.Values(), m.candidates, m.Executions()}
}

func (o Outcome) clone() Outcome {
	o.Input = bytes.Clone(o.Input)
	o.BroadcastInput = bytes.Clone(o.BroadcastInput)
	o.BroadcastResult = cloneAll(o.BroadcastResult)
	o.Candidates = cloneAll(o.Candidates)
	o.Executed = cloneAll(o.Executed)
	return o
}

// appendKey gives equal bytes only for equal outcomes.
func (o Outcome) appendKey(key []byte) []byte {
	key = append(key, byte(o.Execution))
	for _, list := range [][][]byte{{o.Input, o.BroadcastInput}, o.BroadcastResult, o.Candidates, o.Executed} {
		for _, value := range list {
			key = append(append(key, byte(len(value))), value...)
		}
	}
	return key
}

func cloneAll(values [][]byte) [][]byte {
	values = slices.Clone(values)
	for i := range values {
		values[i] = bytes.Clone(values[i])
	}
	return values
}

// Same reports whether two lists hold the same values.
func Same(a, b [][]byte) bool { return slices.EqualFunc(a, b, bytes.Equal) }

// Violations counts the cases in which each property was violated.
type Violations map[string]int

// The properties that every protocol must have.
const (
	BroadcastAgreement = "broadcast agreement" // correct replicas get the same result from the broadcast
	BroadcastValidity  = "broadcast validity"  // that result has each correct replica's own input
	Agreement          = "agreement"           // they have the same candidates and input
	Validity           = "validity"            // correct sensors are candidates, and bound the input
	Outputs            = "outputs"             // over f of them keep an execution on the input, and none on another
	State              = "state"               // they end the cycle in the state that the input leads to
	Size               = "size"                // their messages fit the round
	Signatures         = "signatures"          // they make and check no more than the round allows for
)

// Require counts a violation of the property unless it holds.
func (b Violations) Require(holds bool, property string) {
	if !holds {
		b[property]++
	}
}

// Check checks the correct replicas' outcomes against the properties.
func (s Setup) Check(b Violations, r Readings, outcomes []Outcome) {
	first, executed := outcomes[0], 0
	for _, o := range outcomes {
		b.Require(Same(o.BroadcastResult, first.BroadcastResult), BroadcastAgreement)
		for _, origin := range outcomes {
			b.Require(bytes.Equal(o.BroadcastResult[origin.Self], origin.BroadcastInput), BroadcastValidity)
		}
		b.Require(Same(o.Candidates, first.Candidates) && bytes.Equal(o.Input, first.Input), Agreement)
		b.Require(r.valid(o), Validity)
		if o.Execution != protocol.None {
			executed++
			b.Require(bytes.Equal(o.Executed[o.Execution], o.Input), Outputs)
		}
	}
	b.Require(first.Input == nil || executed > s.F, Outputs)
}

func (r Readings) valid(o Outcome) bool {
	correct, above, below := 0, false, false
	for sensor, truth := range r.Truth {
		if truth == nil {
			continue
		}
		if !bytes.Equal(o.Candidates[sensor], truth) {
			return false
		}
		order := bytes.Compare(o.Input, truth)
		correct++
		above = above || order >= 0
		below = below || order <= 0
	}
	return 2*correct <= len(r.Truth) || above && below
}
