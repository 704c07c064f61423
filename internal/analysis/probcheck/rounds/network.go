package rounds

// recordSent stores the round's messages in the state, before any node has received one.
func (m *model) recordSent(s state) state {
	if s.sent == "" {
		sent := make([]int32, m.q.Nodes)
		for node := range sent {
			sent[node] = m.nodes.locals[s.locals.at(node)].message
		}
		s.sent = packIDs(sent)
	}
	return s
}

func (m *model) lossStep(messages, lost int) lossStep {
	if m.lossSteps[messages] == nil {
		m.lossSteps[messages] = lossSteps(m.q, messages)
	}
	return m.lossSteps[messages][lost]
}

// sendOnBus branches on whether a node's message is lost on the bus.
func (m *model) sendOnBus(s state, node int, f *fork) {
	s = m.recordSent(s)
	if s.sent.at(node) == 0 {
		m.next(1, s, f)
		return
	}
	t := m.lossStep(1, 0)
	f.Unknown(t.undetected, causeUndetected)
	m.next(t.exactly, s, f)
	s.sent = s.sent.with(node, 0)
	s.faults.losses = true
	m.next(t.more, s, f)
}

// receive has one substep for each number of lost messages, so that many losses
// are not explored until they are likely enough to matter.
func (m *model) receive(s state, node int, f *fork) {
	s = m.recordSent(s)
	r := stepCacheKey{localState: s.locals.at(node), sent: s.sent}
	if r.localState == 0 {
		m.next(1, m.afterReceive(s, node), f)
		return
	}
	t := lossStep{exactly: 1}
	lossless := m.nodes.receive(r)[0].result
	r.lost = int(s.substep)
	if m.q.Loss == EachReceiver {
		t = m.lossStep(len(m.nodes.senders(node, s.sent)), r.lost)
	}
	f.Unknown(t.undetected, causeUndetected)
	outcomes := m.nodes.receive(r)
	last := m.nodes.locals[r.localState].step+1 == m.nodes.steps
	all := ways(outcomes)
	for _, o := range outcomes {
		after := m.afterReceive(s, node)
		after.faults.losses = s.faults.losses || o.result != lossless
		if last {
			m.q.Property.count(&after.decided, o.result)
			o.result = 0
		}
		after.locals = s.locals.with(node, o.result)
		m.next(fraction(t.exactly, int(o.ways), all), after, f)
	}
	s.substep++
	f.Within(t.more, s)
}

// afterReceive drops the round's messages from the state once the last node has received them.
func (m *model) afterReceive(s state, node int) state {
	if node == m.q.Nodes-1 {
		s.sent = ""
	}
	return s
}
