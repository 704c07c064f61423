package rounds

// The faults of some nodes are drawn in these substeps, which repeat for the nodes after a faulty one.
const (
	anyFault = iota
	firstFault
	whichValue
)

// faultEvent returns the event in which that many nodes, starting at the event's node, may crash or be corrupted.
func (m *model) faultEvent(nodes int) func(state, int, *fork) {
	return func(s state, first int, f *fork) {
		if s.substep == whichValue {
			m.corrupt(s, first+int(s.faultsDrawn)-1, f)
			return
		}
		var alive []int
		weights := 0.0 // the sum of each node's weight of being the first with a fault
		for node := first + int(s.faultsDrawn); node < first+nodes; node++ {
			if s.locals.at(node) != 0 {
				weights += m.nodeFaults.faultFree[len(alive)]
				alive = append(alive, node)
			}
		}
		if s.substep == anyFault {
			m.next(m.nodeFaults.faultFree[len(alive)], s, f)
			s.substep = firstFault
			f.Within(multiply(m.nodeFaults.fault, weights), s)
			return
		}
		for i, node := range alive {
			s.faultsDrawn = uint8(node - first + 1)
			m.injectFault(multiply(m.nodeFaults.faultFree[i], 1/weights), s, node, f)
		}
	}
}

// injectFault branches on whether a node's fault is a crash or corrupted memory.
func (m *model) injectFault(chance float64, s state, node int, f *fork) {
	switch corrupt := multiply(chance, m.nodeFaults.corrupt); {
	case m.q.Repeats > 1:
		f.Unknown(corrupt, causeWrongQuorum)
	case m.protocol.broadcasts():
		f.Unknown(corrupt, causeBroadcastMemory)
	default:
		s.substep = whichValue
		f.Within(corrupt, s)
	}
	s.substep = anyFault
	s.locals = s.locals.with(node, 0)
	s.faults.crashes = min(maxCounted, s.faults.crashes+1)
	if m.protocol.broadcasts() && node == sender {
		s.goal = senderCrashed
	}
	f.Within(multiply(chance, m.nodeFaults.crash), s)
}

func (m *model) corrupt(s state, node int, f *fork) {
	outcomes := m.nodes.corrupt(s.locals.at(node))
	all := ways(outcomes)
	s.substep = anyFault
	s.faults.corruptions = min(maxCounted, s.faults.corruptions+1)
	for _, o := range outcomes {
		s.locals = s.locals.with(node, o.result)
		f.Within(fraction(1, int(o.ways), all), s)
	}
}
