package reliability

import "slices"

// addCutOffs counts an exposed node as faulty if the set's switches and cables cut it off from every replica.
func (m *model) addCutOffs(s *faultSet) {
	broken := slices.DeleteFunc(slices.Clone(s.dead), func(part int) bool { return slices.Contains(s.omitting, part) })
	for _, node := range m.exposed {
		_, forGood := m.isCutOff(node, broken)
		_, atWill := m.isCutOff(node, s.dead)
		switch {
		case slices.Contains(s.stopped, node):
		case forGood, atWill && m.parts[node].class == classActuator:
			s.stopped = append(s.stopped, node)
		case atWill && !slices.Contains(s.untimely, node): // which is worse than losing some messages
			s.untimely = append(s.untimely, node)
			s.pessimistic = true
		}
	}
}

// isCutOff reports whether the dead parts take some, and whether all, of what a node sends and receives.
func (m *model) isCutOff(node int, dead []int) (some, all bool) {
	all = true
	for _, msg := range m.messages {
		cutOff := msg.delivery(dead, m.loss).cutOff
		for i, destination := range msg.destinations {
			if msg.source == node || destination == node {
				lost := cutOff>>i&1 == 1
				some, all = some || lost, all && lost
			}
		}
	}
	return some, all
}

// toleranceOfExposed is remainingTolerance for a set within the plan's budget, in a task with exposed nodes.
// The proof covers no loss of their messages, so it is at most 0.
func (m *model) toleranceOfExposed(s *faultSet) int {
	for _, node := range m.exposed {
		if some, _ := m.isCutOff(node, s.dead); some && m.countFaulty(s, []string{m.parts[node].name}) == 0 {
			return -1
		}
	}
	return 0
}
