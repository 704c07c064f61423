package protocoltest

import (
	"bytes"
	"slices"
)

const exploredCycle = 7

// Choices lists what a faulty replica may send to any one receiver in a step. It
// has seen what the correct ones sent, by step and replica, in this step too.
type Choices func(step, sender int, sent [][][]byte) [][]byte

// Explore runs one cycle for every combination of choices, by step and receiver.
// It visits each combination of outcomes with the number of runs that end in it.
// Several faulty replicas all take the choice with the same index, so the search
// is exhaustive only for one.
//
// The runs are factored, and none is lost. Replicas are deterministic and share
// no memory, so what one received reaches the others only through what it sends.
// Given all that the correct replicas sent, any history of one that fits it goes
// with any fitting history of another. So each receiver's histories are tried
// alone and grouped by the message that they lead to, or at the end by the
// outcome, and the search goes on with every combination of groups.
func (s Setup) Explore(r Readings, choices Choices, visit func(outcomes []Outcome, runs int)) {
	steps := len(s.Agreement())
	x := explorer{
		Setup: s, readings: r, choices: choices, visit: visit, members: s.members(),
		sent: make([][][]byte, steps), offers: make([][][][]byte, steps), from: make([][]byte, s.Replicas),
	}
	var start []*historyClass
	for _, m := range x.members {
		x.replay(m, nil)
		start = append(start, &historyClass{message: bytes.Clone(m.Compose(0)), histories: [][]int{nil}})
	}
	x.descend(0, start)
}

type explorer struct {
	Setup
	readings Readings
	choices  Choices
	visit    func([]Outcome, int)
	members  []*member
	sent     [][][]byte   // by step and replica
	offers   [][][][]byte // by step, faulty replica and choice
	from     [][]byte
}

// historyClass is the histories of one replica that the others cannot tell apart. A
// history is the index of a choice for each step so far.
type historyClass struct {
	histories [][]int
	message   []byte
	outcome   Outcome
	size      int
}

func (x *explorer) descend(step int, classes []*historyClass) {
	if step == len(x.sent) {
		outcomes, runs := make([]Outcome, len(classes)), 1
		for i, c := range classes {
			outcomes[i], runs = c.outcome, runs*c.size
		}
		x.visit(outcomes, runs)
		return
	}
	x.sent[step] = make([][]byte, x.Replicas)
	x.offers[step] = nil
	for i, m := range x.members {
		x.sent[step][m.self] = classes[i].message
	}
	for _, sender := range x.Faulty {
		x.offers[step] = append(x.offers[step], x.choices(step, sender, x.sent[:step+1]))
	}
	split := make([][]*historyClass, len(classes))
	for i, m := range x.members {
		split[i] = x.split(m, step, classes[i])
	}
	x.combine(step+1, split, nil)
}

func (x *explorer) combine(step int, split [][]*historyClass, taken []*historyClass) {
	if len(taken) == len(split) {
		x.descend(step, taken)
		return
	}
	for _, c := range split[len(taken)] {
		x.combine(step, split, append(taken, c))
	}
}

// split extends each history by each choice.
func (x *explorer) split(m *member, step int, before *historyClass) (classes []*historyClass) {
	var key []byte
	var history []int
	byKey := map[string]*historyClass{}
	last := step == len(x.sent)-1
	for _, past := range before.histories {
		for choice := range x.offers[step][0] {
			history = append(append(history[:0], past...), choice)
			x.replay(m, history)
			var outcome Outcome
			if last {
				outcome = m.outcome()
				key = outcome.appendKey(key[:0])
			} else {
				key = append(key[:0], m.Compose(step+1)...)
			}
			c := byKey[string(key)]
			if c == nil {
				c = &historyClass{message: append([]byte(nil), key...), outcome: outcome.clone()}
				byKey[string(key)] = c
				classes = append(classes, c)
			}
			c.size++
			if !last {
				c.histories = append(c.histories, slices.Clone(history))
			}
		}
	}
	return classes
}

func (x *explorer) replay(m *member, history []int) {
	m.Begin(exploredCycle, x.readings.Got[m.self])
	for step, choice := range history {
		m.Compose(step)
		copy(x.from, x.sent[step])
		x.from[m.self] = nil
		for i, sender := range x.Faulty {
			offers := x.offers[step][i]
			x.from[sender] = offers[choice%len(offers)]
		}
		m.Deliver(step, x.from)
	}
}
