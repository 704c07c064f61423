package rounds

// sending fixes the round's messages, before any node has moved on.
func (m *model) sending(s state) state {
	if s.sent == "" {
		sent := make([]int32, m.q.Nodes)
		for node := range sent {
			sent[node] = m.nodes.locals[s.locals.at(node)].message
		}
		s.sent = packed(sent)
	}
	return s
}

func (m *model) tier(messages, lost int) tier {
	if m.tiers[messages] == nil {
		m.tiers[messages] = tiers(m.q, messages)
	}
	return m.tiers[messages][lost]
}

// carry puts a node's message on the bus.
func (m *model) carry(s state, node int, f *fork) {
	if s = m.sending(s); s.sent.at(node) == 0 {
		m.next(1, s, f)
		return
	}
	t := m.tier(1, 0)
	f.Unknown(t.slip, slipped)
	m.next(t.exactly, s, f)
	s.sent, s.story.losses = s.sent.with(node, 0), true
	m.next(t.more, s, f)
}

// receive unfolds by the number of messages lost, so that many losses cost
// nothing until they are likely enough to matter.
func (m *model) receive(s state, node int, f *fork) {
	s = m.sending(s)
	r := reception{local: s.locals.at(node), sent: s.sent}
	if r.local == 0 {
		m.next(1, m.closed(s, node), f)
		return
	}
	t := tier{exactly: 1}
	lossless := m.nodes.receive(r)[0].result
	if r.lost = int(s.unfold); m.q.Loss == EachReceiver {
		t = m.tier(len(m.nodes.senders(node, s.sent)), r.lost)
	}
	f.Unknown(t.slip, slipped)
	outcomes := m.nodes.receive(r)
	last := m.nodes.locals[r.local].step+1 == m.nodes.steps
	all := ways(outcomes)
	for _, o := range outcomes {
		after := m.closed(s, node)
		after.story.losses = s.story.losses || o.result != lossless
		if last {
			m.q.Property.count(&after.decided, o.result)
			o.result = 0
		}
		after.locals = s.locals.with(node, o.result)
		m.next(part(t.exactly, int(o.ways), all), after, f)
	}
	s.unfold++
	f.Within(t.more, s)
}

// closed forgets the round's messages once the last node has had them.
func (m *model) closed(s state, node int) state {
	if node == m.q.Nodes-1 {
		s.sent = ""
	}
	return s
}
