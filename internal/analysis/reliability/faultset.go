package reliability

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/analysis/probcheck"
	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/planner/topology"
)

// faultSet is a set of faults that are present together. It lists the faulty parts by their behaviour.
type faultSet struct {
	stopped, lying, untimely, byzantine []int // nodes
	dead, omitting                      []int // switches and cables; dead includes omitting
	// pessimistic says that a transient fault is modelled as permanent, so a failure gives no lower bound.
	pessimistic bool

	// effect is equal for sets that leave the nodes with the same faults and the same messages.
	effect      string
	withoutLoss probcheck.Bounds // for a cycle that loses no frame at random

	losses *losses
	levels map[int]cycleBounds // the bounds found so far, by level of precision
}

var certainFailure, unknownFailure = probcheck.Bounds{Low: 1, High: 1}, probcheck.Bounds{High: 1}

// stepsPerMessage is charged for each message of each set, so that the step limit bounds memory too.
const stepsPerMessage = 5

// set returns the cached fault set for the picks, and evaluates it on first use.
func (m *model) set(p picks) *faultSet {
	s := m.sets[p]
	if s == nil {
		m.steps += int64(stepsPerMessage * len(m.messages))
		s = m.classifyFaults(p)
		m.addCutOffs(s)
		s.effect = m.effect(s, s.dead)
		s.withoutLoss = m.boundsWithoutLoss(s)
		m.sets[p] = s
	}
	return s
}

func (m *model) classifyFaults(p picks) *faultSet {
	s := &faultSet{}
	for i := range p.len() {
		h := m.failureModes[p.at(i).variable]
		part, list := m.parts[h.part], &s.stopped
		s.pessimistic = s.pessimistic || h.fault == topology.Corruption
		switch {
		case !part.isNode():
			list = &s.dead
			if h.fault == topology.Omission {
				s.omitting = append(s.omitting, h.part)
			}
		case h.fault == topology.Crash, part.class == classActuator: // an actuator sends nothing, so it can only stop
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

// arbitrary reports whether the set has a node with a timing fault or a Byzantine fault.
func (s *faultSet) arbitrary() bool { return len(s.untimely)+len(s.byzantine) > 0 }

func (m *model) effect(s *faultSet, dead []int) string {
	key := fmt.Append(nil, s.stopped, s.lying)
	for _, msg := range m.messages {
		key = binary.AppendUvarint(key, msg.delivery(dead, m.loss).cutOff&msg.listening(s.stopped))
	}
	return string(key)
}

// boundsWithoutLoss bounds the probability that a cycle fails through the fault set alone.
func (m *model) boundsWithoutLoss(s *faultSet) probcheck.Bounds {
	switch {
	case m.countFaulty(s, m.spec.Sensors) == len(m.spec.Sensors),
		2*m.countFaulty(s, m.spec.Actuators) >= len(m.spec.Actuators):
		// The checker ignores faulty nodes, so it would pass a control loop that has no correct ones.
		return certainFailure
	case s.arbitrary() && m.remainingTolerance(s) >= 0:
		return probcheck.Bounds{}
	case s.arbitrary():
		return m.attack(s)
	}
	verdict := m.simulateLosses(s, nil)
	if len(s.omitting) == 0 || verdict.Low > 0 {
		return verdict
	}
	// A part with an omission fault is harmless if it is harmless when it drops everything,
	// and every message that it could forward arrives anyway.
	working := slices.DeleteFunc(slices.Clone(s.dead), func(part int) bool { return slices.Contains(s.omitting, part) })
	if m.effect(s, working) == s.effect {
		return verdict
	}
	return m.attack(s)
}

func (m *model) countFaulty(s *faultSet, role []string) (count int) {
	nodes := slices.Concat(s.stopped, s.lying, s.untimely, s.byzantine)
	for _, name := range role {
		if slices.ContainsFunc(nodes, func(part int) bool { return m.parts[part].name == name }) {
			count++
		}
	}
	return count
}

// remainingTolerance is how many more switches or cables may fail before the plan's
// proof no longer covers the set. It is negative if the proof does not cover it now.
func (m *model) remainingTolerance(s *faultSet) int {
	budget := m.plan.Topology.Tolerate
	own := m.plan.Topology.ToleranceOf(m.spec)
	if !m.Proved || !Byzantine(m.task.Protocol) || m.countFaulty(s, m.spec.Sensors) > own.Sensors ||
		m.countFaulty(s, m.task.Replicas) > own.Replicas || m.countFaulty(s, m.spec.Actuators) > own.Actuators {
		return -1
	}
	if len(m.exposed) > 0 && budget.Switches >= len(s.dead) {
		return m.toleranceOfExposed(s)
	}
	return budget.Switches - len(s.dead)
}

// Byzantine reports whether a protocol is proved to tolerate Byzantine nodes.
func Byzantine(p topology.Protocol) bool { return protocols.Of(p).FaultModel == protocols.Byzantine }
