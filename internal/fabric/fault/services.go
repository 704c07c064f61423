package fault

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/service"
)

// A liar knows one service's messages, and what harm can be done with them. All
// faulty nodes tell the same lies, so that they collude.
type liar interface {
	// Hear takes what the node hears.
	Hear(pipe int, message []byte)
	// Lie gives what to send on a pipe in place of the truth, which is nil if a
	// correct node would send nothing. Nil is silence.
	Lie(kind Kind, cycle int64, pipe int, truth []byte) []byte
}

// tampered stands between a node's correct machine and its pipes.
type tampered struct {
	service.Machine
	n       *faultyNode
	service *servicespec.Service
	liar    liar
	said    map[int][][]byte // by pipe: some of its past messages

	// Of the cycle being composed:
	fault  *nodeFault
	cycle  int64
	out    service.Outbox
	posted map[int]bool
}

// replayMemory is how many messages of each pipe a node keeps, to send them again.
const replayMemory = 64

func (n *faultyNode) tamper(s *servicespec.Service, m service.Machine) service.Machine {
	t := &tampered{Machine: m, n: n, service: s, said: map[int][][]byte{}, posted: map[int]bool{}}
	if t.liar = (jobLiar{s}); s.Name == servicespec.Management {
		t.liar = newManagementLiar(n.Plan, s, n.Name)
	}
	return t
}

func (t *tampered) Hear(pipe int, message []byte) {
	t.liar.Hear(pipe, message)
	t.Machine.Hear(pipe, message)
}

func (t *tampered) Compose(cycle int64, out service.Outbox) {
	t.fault = t.n.active(t.n.Host.Now())
	t.cycle = cycle
	t.out = out
	clear(t.posted)
	t.n.confess()
	t.Machine.Compose(cycle, t)
	for i, p := range t.service.Pipes {
		if p.Source == t.n.Name && t.fault != nil && !t.posted[i] {
			t.Post(service.Message{Pipe: i})
		}
	}
}

// Post implements service.Outbox.
func (t *tampered) Post(m service.Message) bool {
	if t.posted[m.Pipe] = true; m.Data != nil {
		t.remember(m)
	}
	if t.fault == nil {
		return t.out.Post(m)
	}
	net, kind := &t.n.Plan.Topology.Network, t.fault.Kind
	switch kind {
	case Crash:
		t.touch(m)
	case Late, Early: // no cycle can be composed ahead of its time
		m.Delay = t.n.between(0, 2*(net.SendDelay+net.ClockSkew))
		t.send(m)
	case Replay:
		if said := t.said[m.Pipe]; len(said) > 0 {
			m.Data = said[t.n.rng.IntN(len(said))]
		}
		t.send(m)
	case Equivocate:
		versions := [...][]byte{m.Data, t.liar.Lie(kind, t.cycle, m.Pipe, m.Data), nil}
		for plane := range net.Planes {
			t.send(service.Message{
				Pipe: m.Pipe, Data: versions[t.n.rng.IntN(len(versions))], Skip: ^(uint(1) << plane),
			})
		}
	default:
		truth := m.Data
		if m.Data = t.liar.Lie(kind, t.cycle, m.Pipe, truth); m.Data != nil && !t.out.Post(m) {
			return false
		}
		if !bytes.Equal(m.Data, truth) {
			*t.fault.frames++
		}
	}
	return true
}

func (t *tampered) remember(m service.Message) {
	if said := t.said[m.Pipe]; len(said) < replayMemory {
		t.said[m.Pipe] = append(said, slices.Clone(m.Data))
	} else if t.n.rng.IntN(4) == 0 {
		said[t.n.rng.IntN(len(said))] = slices.Clone(m.Data)
	}
}

func (t *tampered) send(m service.Message) {
	if t.touch(m); m.Data != nil {
		t.out.Post(m)
	}
}

func (t *tampered) touch(m service.Message) {
	if m.Data != nil {
		*t.fault.frames++
	}
}

// mute is a machine whose messages go nowhere.
type mute struct{ service.Machine }

func (m mute) Compose(cycle int64, _ service.Outbox) { m.Machine.Compose(cycle, m) }

func (mute) Post(service.Message) bool { return true }
