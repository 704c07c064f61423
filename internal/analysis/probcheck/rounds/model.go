package rounds

import (
	"context"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
)

// maxBytes is for what is remembered of the nodes, and as much again for the open states.
const maxBytes = 400 << 20

// The causes that count toward the upper bound only.
const (
	slipped      = "a corrupted message passed its hash"
	repeatsWrong = "a quorum of the repeats was corrupted"
	badMemory    = "corrupted memory, which is not followed in a broadcast"
)

// Check bounds the chance that the question's property fails in one run.
func Check(ctx context.Context, q Question, o probcheck.Options) (probcheck.Result, error) {
	q, err := q.Complete()
	if err != nil {
		return probcheck.Result{}, err
	}
	k, _ := kindOf(q.Protocol)
	m := &model{q: q, kind: k, nodes: newNodes(k, q, !o.NoMerge), fate: nodeFate(q), tiers: map[int][]tier{}}
	m.plan()
	o.Full = func() bool { return m.nodes.bytes > maxBytes }
	if o.MaxStates == 0 {
		o.MaxStates = maxBytes / (2*entryBytes + 8*q.Nodes)
	}
	return probcheck.Search(ctx, state{}, m.step, o)
}

// state is a prefix of an execution, without whatever can no longer matter.
type state struct {
	locals  ids // before the start, the inputs drawn so far, a byte each
	sent    ids // in this round
	at      int32
	unfold  uint8 // how far a wide step has been unfolded
	judged  uint8 // how many nodes have met their fate in this event
	goal    uint8
	decided tally
	story   story
}

type fork = probcheck.Fork[state]

// event is a point in every execution at which chance has a say.
type event struct {
	happen func(s state, node int, f *fork)
	node   int
}

type model struct {
	q      Question
	kind   *kind
	nodes  *nodes
	fate   fate
	tiers  map[int][]tier // by the number of messages
	events []event
}

func (m *model) plan() {
	each := func(from, to int, happen ...func(state, int, *fork)) {
		for node := from; node < to; node++ {
			for _, h := range happen {
				m.events = append(m.events, event{h, node})
			}
		}
	}
	if !m.kind.broadcasts() {
		each(0, m.q.Nodes, m.draw)
	}
	each(0, 1, m.start)
	// The fate of a node that only listens can wait, so the listeners are never
	// in doubt together, and any number of them takes few states.
	speakers := m.q.Nodes
	if m.kind.broadcasts() && m.nodes.steps == 1 {
		speakers = 1
	}
	for range m.nodes.steps {
		each(0, 1, m.fates(speakers))
		if m.q.Loss == Bus {
			each(0, speakers, m.carry)
		}
		each(0, speakers, m.receive)
		each(speakers, m.q.Nodes, m.fates(1), m.receive)
	}
}

func (m *model) step(s state, f *fork) { m.events[s.at].happen(s, m.events[s.at].node, f) }

// next goes on to the next event, or after the last gives the verdict.
func (m *model) next(chance float64, s state, f *fork) {
	s.at++
	s.unfold, s.judged = 0, 0
	switch {
	case int(s.at) < len(m.events):
		f.To(chance, s)
	case m.q.Property.holds(s.decided, s.goal, m.q.Nodes):
		f.Pass(chance)
	default:
		f.Fail(chance, s.story.String())
	}
}

// draw sorts the inputs where the nodes are interchangeable.
func (m *model) draw(s state, _ int, f *fork) {
	ordered := !m.nodes.merge || m.kind.firstWins && m.flips()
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

func (m *model) flips() bool { return m.q.Memory > 0 && m.q.Repeats == 1 }

func (m *model) start(s state, _ int, f *fork) {
	inputs, demands := make([]byte, m.q.Nodes), false
	copy(inputs, s.locals)
	if m.kind.broadcasts() {
		demands = true
	} else {
		s.goal, demands = m.q.Property.goal(inputs)
	}
	if !demands {
		f.Pass(1)
		return
	}
	locals := make([]int32, m.q.Nodes)
	for node, input := range inputs {
		if locals[node] = m.nodes.reach(local{node: node, value: int(input)}); m.nodes.steps == 0 {
			m.q.Property.count(&s.decided, locals[node])
		}
	}
	s.locals = packed(locals)
	m.next(1, s, f)
}
