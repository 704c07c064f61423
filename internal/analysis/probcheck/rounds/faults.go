package rounds

// The fates of some nodes unfold in these stages, which repeat for the nodes after a faulty one.
const (
	anyFault = iota
	firstFault
	whichValue
)

// fates is the event in which that many nodes, from the event's own, may crash or be corrupted.
func (m *model) fates(nodes int) func(state, int, *fork) {
	return func(s state, first int, f *fork) {
		if s.unfold == whichValue {
			m.corrupt(s, first+int(s.judged)-1, f)
			return
		}
		var alive []int
		weights := 0.0 // of each being the first with a fault
		for node := first + int(s.judged); node < first+nodes; node++ {
			if s.locals.at(node) != 0 {
				weights = weights + m.fate.fine[len(alive)]
				alive = append(alive, node)
			}
		}
		if s.unfold == anyFault {
			m.next(m.fate.fine[len(alive)], s, f)
			s.unfold = firstFault
			f.Within(both(m.fate.fault, weights), s)
			return
		}
		for i, node := range alive {
			s.judged = uint8(node - first + 1)
			m.strike(both(m.fate.fine[i], 1/weights), s, node, f)
		}
	}
}

func (m *model) strike(chance float64, s state, node int, f *fork) {
	switch corrupt := both(chance, m.fate.corrupt); {
	case m.q.Repeats > 1:
		f.Unknown(corrupt, repeatsWrong)
	case m.kind.broadcasts():
		f.Unknown(corrupt, badMemory)
	default:
		s.unfold = whichValue
		f.Within(corrupt, s)
	}
	s.unfold, s.locals, s.story.crashes = anyFault, s.locals.with(node, 0), min(many, s.story.crashes+1)
	if m.kind.broadcasts() && node == sender {
		s.goal = senderCrashed
	}
	f.Within(both(chance, m.fate.crash), s)
}

func (m *model) corrupt(s state, node int, f *fork) {
	outcomes := m.nodes.corrupt(s.locals.at(node))
	all := ways(outcomes)
	s.unfold = anyFault
	s.story.corruptions = min(many, s.story.corruptions+1)
	for _, o := range outcomes {
		s.locals = s.locals.with(node, o.result)
		f.Within(part(1, int(o.ways), all), s)
	}
}
