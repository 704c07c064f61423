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
	Self       int
	Said       []byte   // what it gave to the broadcast
	Heard      [][]byte // by replica, what the broadcast gave back
	Candidates [][]byte // by sensor, what it selected among
	Executed   [][]byte
}

// outcome points into the replica's buffers.
func (m *member) outcome() Outcome {
	decision := m.Decide()
	return Outcome{decision, m.self, m.broadcast.said, m.broadcast.Values(), m.candidates, m.Executions()}
}

func (o Outcome) clone() Outcome {
	o.Input, o.Said = bytes.Clone(o.Input), bytes.Clone(o.Said)
	o.Heard, o.Candidates, o.Executed = cloneAll(o.Heard), cloneAll(o.Candidates), cloneAll(o.Executed)
	return o
}

// appendKey gives equal bytes only for equal outcomes.
func (o Outcome) appendKey(key []byte) []byte {
	key = append(key, byte(o.Execution))
	for _, list := range [][][]byte{{o.Input, o.Said}, o.Heard, o.Candidates, o.Executed} {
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

// Broken counts the cases in which each promise was broken.
type Broken map[string]int

// The promises of every protocol.
const (
	BroadcastAgreement = "broadcast agreement" // correct replicas hear the same
	BroadcastValidity  = "broadcast validity"  // and from a correct one, what it said
	Agreement          = "agreement"           // they have the same candidates and input
	Validity           = "validity"            // correct sensors are candidates, and bound the input
	Outputs            = "outputs"             // over f of them keep an execution on the input, and none on another
	State              = "state"               // they end the cycle in the state that the input leads to
	Size               = "size"                // their messages fit the round
	Signatures         = "signatures"          // they make and check no more than the round allows for
)

// Unless counts a promise that was not kept.
func (b Broken) Unless(kept bool, promise string) {
	if !kept {
		b[promise]++
	}
}

// Judge holds the correct replicas' outcomes against the promises.
func (s Setup) Judge(b Broken, r Readings, outcomes []Outcome) {
	first, executed := outcomes[0], 0
	for _, o := range outcomes {
		b.Unless(Same(o.Heard, first.Heard), BroadcastAgreement)
		for _, origin := range outcomes {
			b.Unless(bytes.Equal(o.Heard[origin.Self], origin.Said), BroadcastValidity)
		}
		b.Unless(Same(o.Candidates, first.Candidates) && bytes.Equal(o.Input, first.Input), Agreement)
		b.Unless(r.valid(o), Validity)
		if o.Execution != protocol.None {
			executed++
			b.Unless(bytes.Equal(o.Executed[o.Execution], o.Input), Outputs)
		}
	}
	b.Unless(first.Input == nil || executed > s.F, Outputs)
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
		correct = correct + 1
		above = above || order >= 0
		below = below || order <= 0
	}
	return 2*correct <= len(r.Truth) || above && below
}
