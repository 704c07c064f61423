package reliability

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/planner/topology"
)

// faultSet is some faults that are all present, sorted by what they make their parts do.
type faultSet struct {
	stopped, lying, untimely, byzantine []int // nodes
	dead, omitting                      []int // switches and cables; dead holds omitting
	// harsh says that a passing fault stands here as a lasting one, so a failure proves nothing.
	harsh bool

	// effect is equal for sets that leave the nodes with the same faults and the same messages.
	effect string
	static probcheck.Bounds // for a cycle that loses no frame at random

	losses *losses
	levels map[int]cyclic
}

var surely, perhaps = probcheck.Bounds{Low: 1, High: 1}, probcheck.Bounds{High: 1}

// setSteps is charged for each message of each set, so that the limit on steps bounds memory too.
const setSteps = 5

func (m *model) set(p picks) *faultSet {
	s := m.sets[p]
	if s == nil {
		m.steps += int64(setSteps * len(m.messages))
		s = m.sort(p)
		s.effect = m.effect(s, s.dead)
		s.static, m.sets[p] = m.judge(s), s
	}
	return s
}

func (m *model) sort(p picks) *faultSet {
	s := &faultSet{}
	for i := range p.len() {
		h := m.hazards[p.at(i).variable]
		part, list := m.parts[h.part], &s.stopped
		s.harsh = s.harsh || h.fault == topology.Corruption
		switch {
		case !part.isNode():
			if list = &s.dead; h.fault == topology.Omission {
				s.omitting = append(s.omitting, h.part)
			}
		case h.fault == topology.Crash, part.class == anActuator: // which sends nothing
		case h.fault == topology.Timing:
			list = &s.untimely
		case h.fault == topology.Byzantine:
			list = &s.byzantine
		case m.spec.Repeats < 2 || slices.Contains(m.spec.Sensors, part.name):
			list = &s.lying
		}
		if !slices.Contains(*list, h.part) {
			*list = append(*list, h.part)
		}
	}
	return s
}

func (s *faultSet) arbitrary() bool { return len(s.untimely)+len(s.byzantine) > 0 }

func (m *model) effect(s *faultSet, dead []int) string {
	key := fmt.Append(nil, s.stopped, s.lying)
	for _, msg := range m.messages {
		key = binary.AppendUvarint(key, msg.fate(dead, m.loss).cutOff&msg.listening(s.stopped))
	}
	return string(key)
}

// judge bounds the chance that a cycle fails by the set alone.
func (m *model) judge(s *faultSet) probcheck.Bounds {
	switch {
	case m.faulty(s, m.spec.Sensors) == len(m.spec.Sensors), 2*m.faulty(s, m.spec.Actuators) >= len(m.spec.Actuators):
		// The checker asks nothing of faulty nodes, and would pass a loop that has no others.
		return surely
	case s.arbitrary() && m.spare(s) >= 0:
		return probcheck.Bounds{}
	case s.arbitrary():
		return m.attack(s)
	}
	verdict := m.try(s, nil)
	if len(s.omitting) == 0 || verdict.Low > 0 {
		return verdict
	}
	// A part that drops what it likes is harmless if it is when it drops everything,
	// and every message that it could pass on arrives anyway.
	working := slices.DeleteFunc(slices.Clone(s.dead), func(part int) bool { return slices.Contains(s.omitting, part) })
	if m.effect(s, working) == s.effect {
		return verdict
	}
	return m.attack(s)
}

func (m *model) faulty(s *faultSet, role []string) (count int) {
	nodes := slices.Concat(s.stopped, s.lying, s.untimely, s.byzantine)
	for _, name := range role {
		if slices.ContainsFunc(nodes, func(part int) bool { return m.parts[part].name == name }) {
			count++
		}
	}
	return count
}

// spare is how many more switches or cables may fail before the plan's proof
// ceases to cover the set. It is negative if the proof does not cover it now.
func (m *model) spare(s *faultSet) int {
	budget := m.plan.Topology.Tolerate
	most := max(m.faulty(s, m.spec.Sensors), m.faulty(s, m.task.Replicas), m.faulty(s, m.spec.Actuators))
	if !m.Proved || !Byzantine(m.task.Protocol) || most > budget.Nodes {
		return -1
	}
	return budget.Switches - len(s.dead)
}

// Byzantine reports whether a protocol is proved to withstand nodes that do anything.
func Byzantine(p topology.Protocol) bool {
	return slices.Contains([]topology.Protocol{
		topology.CrossTalk, topology.IGOR, topology.SM, topology.OM, topology.TC,
	}, p)
}
