package protocol

// Direct is the replica that talks to no other: it selects among the values in
// its inboxes and executes once. With CrossTalk's inboxes, all correct replicas
// hold the same values. With FirstValid ones, nothing makes them.
type Direct struct {
	Single
	Select Selector
	value  []byte
}

// Begin selects the input.
func (d *Direct) Begin(_ int64, values [][]byte) {
	d.Choose(nil)
	if i := d.Select(values); i != None {
		d.value = append(d.value[:0], values[i]...)
		d.Choose(d.value)
	}
}

// Compose is never called, as there are no rounds.
func (*Direct) Compose(int) []byte { return nil }

// Deliver is never called, as there are no rounds.
func (*Direct) Deliver(int, [][]byte) {}

// Single is the end of every protocol that chooses its input before it executes.
type Single struct{ input [1][]byte }

// Choose sets the cycle's input, which is nil if there is none.
func (s *Single) Choose(input []byte) { s.input[0] = input }

// Executions asks for the one.
func (s *Single) Executions() [][]byte { return s.input[:] }

// Decide keeps it.
func (s *Single) Decide() Decision {
	if s.input[0] == nil {
		return Decision{Execution: None}
	}
	return Decision{Input: s.input[0]}
}
