package fault

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/service"
)

// serviceFalsifier knows the format of one service's messages, and how to falsify them.
// All faulty nodes falsify messages in the same way, so that they collude.
type serviceFalsifier interface {
	// Observe is called with each message that the node receives.
	Observe(pipe int, message []byte)
	// Falsify returns the message to send on a pipe instead of the correct one, or nil to
	// send nothing. The correct message is nil if a correct node would send nothing.
	Falsify(kind Kind, cycle int64, pipe int, correct []byte) []byte
}

// faultyMachine wraps a service's correct machine, and applies faults to its messages.
type faultyMachine struct {
	service.Machine
	n         *faultyNode
	service   *servicespec.Service
	falsifier serviceFalsifier
	history   map[int][][]byte // by pipe: a sample of past messages, for Replay faults

	// These fields describe the cycle that is being composed.
	fault  *nodeFault
	cycle  int64
	out    service.Outbox
	posted map[int]bool // by pipe
}

// replayHistorySize is how many messages of each pipe a node keeps for Replay faults.
const replayHistorySize = 64

func (n *faultyNode) wrapMachine(s *servicespec.Service, m service.Machine) service.Machine {
	t := &faultyMachine{Machine: m, n: n, service: s, history: map[int][][]byte{}, posted: map[int]bool{}}
	t.falsifier = jobFalsifier{s}
	if s.Name == servicespec.Management {
		t.falsifier = newManagementFalsifier(n.Plan, s, n.Name)
	}
	return t
}

func (t *faultyMachine) Receive(pipe int, message []byte) {
	t.falsifier.Observe(pipe, message)
	t.Machine.Receive(pipe, message)
}

func (t *faultyMachine) Compose(cycle int64, out service.Outbox) {
	t.fault = t.n.active(t.n.Host.Now())
	if t.fault != nil && t.fault.Kind == NaN { // it affects only a sensor's values
		t.fault = nil
	}
	t.cycle = cycle
	t.out = out
	clear(t.posted)
	t.n.recordFalsifications()
	t.Machine.Compose(cycle, t)
	for i, p := range t.service.Pipes {
		if p.Source == t.n.Name && t.fault != nil && !t.posted[i] {
			t.Post(service.Message{Pipe: i})
		}
	}
}

// Post implements service.Outbox.
func (t *faultyMachine) Post(m service.Message) bool {
	t.posted[m.Pipe] = true
	if m.Data != nil {
		t.addToHistory(m)
	}
	if t.fault == nil {
		return t.out.Post(m)
	}
	net, kind := &t.n.Plan.Topology.Network, t.fault.Kind
	switch kind {
	case Crash:
		t.countFrames(m)
	case Late, Early: // a cycle's messages do not exist ahead of time, so Early delays them too
		m.Delay = t.n.randomBetween(0, 2*(net.SendDelay+net.ClockSkew))
		t.send(m)
	case Replay:
		if history := t.history[m.Pipe]; len(history) > 0 {
			m.Data = history[t.n.rng.IntN(len(history))]
		}
		t.send(m)
	case Equivocate:
		versions := [...][]byte{m.Data, t.falsifier.Falsify(kind, t.cycle, m.Pipe, m.Data), nil}
		for plane := range net.Planes {
			data := versions[t.n.rng.IntN(len(versions))]
			t.send(service.Message{Pipe: m.Pipe, Data: data, Skip: ^(uint(1) << plane)})
		}
	default:
		correct := m.Data
		m.Data = t.falsifier.Falsify(kind, t.cycle, m.Pipe, correct)
		if m.Data != nil && !t.out.Post(m) {
			return false
		}
		if !bytes.Equal(m.Data, correct) {
			*t.fault.frames++
		}
	}
	return true
}

func (t *faultyMachine) addToHistory(m service.Message) {
	if history := t.history[m.Pipe]; len(history) < replayHistorySize {
		t.history[m.Pipe] = append(history, slices.Clone(m.Data))
	} else if t.n.rng.IntN(4) == 0 {
		history[t.n.rng.IntN(len(history))] = slices.Clone(m.Data)
	}
}

func (t *faultyMachine) send(m service.Message) {
	t.countFrames(m)
	if m.Data != nil {
		t.out.Post(m)
	}
}

func (t *faultyMachine) countFrames(m service.Message) {
	if m.Data != nil {
		*t.fault.frames++
	}
}

// mutedMachine wraps a machine, and discards all messages that it sends.
type mutedMachine struct{ service.Machine }

func (m mutedMachine) Compose(cycle int64, _ service.Outbox) { m.Machine.Compose(cycle, m) }

func (mutedMachine) Post(service.Message) bool { return true }
