package service

// Group combines several machines on one endpoint. Each of them receives every message.
type Group []Machine

// Compose implements Machine.
func (g Group) Compose(cycle int64, out Outbox) {
	for _, m := range g {
		m.Compose(cycle, out)
	}
}

// Receive implements Machine.
func (g Group) Receive(pipe int, message []byte) {
	for _, m := range g {
		m.Receive(pipe, message)
	}
}

// Close implements Machine.
func (g Group) Close(cycle int64) {
	for _, m := range g {
		m.Close(cycle)
	}
}
