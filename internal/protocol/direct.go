package protocol

// Direct is a Replica that exchanges no messages with its peers: it selects among the values
// in its inboxes and executes once. With CrossTalk's inboxes, all correct replicas have
// the same values. With FirstValid inboxes, their values may differ.
type Direct struct {
	Single
	Input func(values [][]byte) []byte
	value []byte
}

// Begin selects the input.
func (d *Direct) Begin(_ int64, values [][]byte) {
	d.Choose(nil)
	if input := d.Input(values); input != nil {
		d.value = append(d.value[:0], input...)
		d.Choose(d.value)
	}
}

// Compose is never called, as there are no rounds.
func (*Direct) Compose(int) []byte { return nil }

// Deliver is never called, as there are no rounds.
func (*Direct) Deliver(int, [][]byte) {}

// Single implements Executions and Decide for a protocol that chooses its input before it executes.
type Single struct{ input [1][]byte }

// Choose sets the cycle's input, which is nil if there is none.
func (s *Single) Choose(input []byte) { s.input[0] = input }

// Executions returns the chosen input as the only one to execute on.
func (s *Single) Executions() [][]byte { return s.input[:] }

// Decide commits the only execution, if there was an input.
func (s *Single) Decide() Decision {
	if s.input[0] == nil {
		return Decision{Execution: None}
	}
	return Decision{Input: s.input[0]}
}
