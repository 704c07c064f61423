package rounds

import (
	"context"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
)

// maxBytes limits the memory for the nodes' cached states. The open search states get as much again.
const maxBytes = 400 << 20

// The causes that count toward the upper bound only.
const (
	causeUndetected      = "a corrupted message passed its hash"
	causeWrongQuorum     = "a quorum of the repeats was corrupted"
	causeBroadcastMemory = "corrupted memory, which is not followed in a broadcast"
)

// Check bounds the chance that the question's property fails in one run.
func Check(ctx context.Context, q Question, o probcheck.Options) (probcheck.Result, error) {
	q, err := q.Complete()
	if err != nil {
		return probcheck.Result{}, err
	}
	k, _ := lookUpProtocol(q.Protocol)
	m := &model{
		q:          q,
		protocol:   k,
		nodes:      newNodes(k, q, !o.NoMerge),
		nodeFaults: newNodeFaults(q),
		lossSteps:  map[int][]lossStep{},
	}
	m.listEvents()
	o.Full = func() bool { return m.nodes.bytes > maxBytes }
	if o.MaxStates == 0 {
		o.MaxStates = maxBytes / (2*entryBytes + 8*q.Nodes)
	}
	return probcheck.Search(ctx, state{}, m.step, o)
}

// state is an execution prefix, without the details that no longer affect the verdict.
type state struct {
	locals      ids   // each node's local state; before the start, the inputs drawn so far, a byte each
	sent        ids   // each node's message in this round
	at          int32 // the index of the next event
	substep     uint8 // the substep within that event
	faultsDrawn uint8 // how many nodes have had their faults drawn in this event
	goal        uint8
	decided     tally
	faults      faultSummary
}

type fork = probcheck.Fork[state]

// event is a point in every execution at which a random choice is made.
type event struct {
	branch func(s state, node int, f *fork)
	node   int
}

// model is the random process that probcheck.Search explores: a fixed sequence of events.
type model struct {
	q          Question
	protocol   *protocolInfo
	nodes      *nodes
	nodeFaults nodeFaults
	lossSteps  map[int][]lossStep // by the number of messages
	events     []event
}

// listEvents lists the events of an execution in order.
func (m *model) listEvents() {
	each := func(from, to int, branch ...func(state, int, *fork)) {
		for node := from; node < to; node++ {
			for _, h := range branch {
				m.events = append(m.events, event{h, node})
			}
		}
	}
	if !m.protocol.broadcasts() {
		each(0, m.q.Nodes, m.drawInput)
	}
	each(0, 1, m.start)
	// The faults of a node that only receives can be drawn just before it receives. So the
	// receivers are never undecided together, and any number of them takes few states.
	senderCount := m.q.Nodes
	if m.protocol.broadcasts() && m.nodes.steps == 1 {
		senderCount = 1
	}
	for range m.nodes.steps {
		each(0, 1, m.faultEvent(senderCount))
		if m.q.Loss == Bus {
			each(0, senderCount, m.sendOnBus)
		}
		each(0, senderCount, m.receive)
		each(senderCount, m.q.Nodes, m.faultEvent(1), m.receive)
	}
}

func (m *model) step(s state, f *fork) { m.events[s.at].branch(s, m.events[s.at].node, f) }

// next continues with the next event, or gives the verdict after the last.
func (m *model) next(chance float64, s state, f *fork) {
	s.at++
	s.substep, s.faultsDrawn = 0, 0
	switch {
	case int(s.at) < len(m.events):
		f.To(chance, s)
	case m.q.Property.holds(s.decided, s.goal, m.q.Nodes):
		f.Pass(chance)
	default:
		f.Fail(chance, s.faults.String())
	}
}

// drawInput draws one node's input. It sorts the inputs if the nodes are interchangeable.
func (m *model) drawInput(s state, _ int, f *fork) {
	ordered := !m.nodes.merge || m.protocol.firstWins && m.corruptsMemory()
	for value := range m.q.Inputs {
		inputs := append([]byte(s.locals), byte(value))
		if !ordered {
			slices.Sort(inputs)
		}
		drawn := s
		drawn.locals = ids(inputs)
		m.next(1/float64(m.q.Inputs), drawn, f)
	}
}

func (m *model) corruptsMemory() bool { return m.q.Memory > 0 && m.q.Repeats == 1 }

func (m *model) start(s state, _ int, f *fork) {
	inputs, applies := make([]byte, m.q.Nodes), false
	copy(inputs, s.locals)
	if m.protocol.broadcasts() {
		applies = true
	} else {
		s.goal, applies = m.q.Property.goal(inputs)
	}
	if !applies {
		f.Pass(1)
		return
	}
	locals := make([]int32, m.q.Nodes)
	for node, input := range inputs {
		locals[node] = m.nodes.reach(localState{node: node, value: int(input)})
		if m.nodes.steps == 0 {
			m.q.Property.count(&s.decided, locals[node])
		}
	}
	s.locals = packIDs(locals)
	m.next(1, s, f)
}
