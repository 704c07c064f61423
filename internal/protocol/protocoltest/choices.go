package protocoltest

import (
	"bytes"
	"slices"
)

// silenceAndValues returns nil, for silence, and that many different values.
func (s Setup) silenceAndValues(count int) (values [][]byte) {
	for number := range count + 1 {
		values = append(values, s.Value(number))
	}
	return values
}

// EveryReading lists all readings that the correct replicas can receive when the faulty
// sensor sends each one of two values or nothing, and each other sensor sends one of the two.
func (s Setup) EveryReading(faulty int) (all []Readings) {
	correct := s.correct()
	for _, truth := range tuples(s.silenceAndValues(2)[1:], s.Sensors-1) {
		truth = slices.Insert(truth, faulty, nil)
		for _, faultyValues := range tuples(s.silenceAndValues(2), len(correct)) {
			r := Readings{Got: make([][][]byte, s.Replicas), Truth: truth}
			for i, replica := range correct {
				r.Got[replica] = slices.Clone(truth)
				r.Got[replica][faulty] = faultyValues[i]
			}
			all = append(all, r)
		}
	}
	return all
}

// Steady returns the readings when all sensors are correct and send that value.
func (s Setup) Steady(value int) Readings {
	truth := slices.Repeat([][]byte{s.Value(value)}, s.Sensors)
	return Readings{Got: slices.Repeat([][][]byte{truth}, s.Replicas), Truth: truth}
}

// payloads lists every payload that a step can carry for up to 8 sensors: every setting of their
// bits, or every vector over that many values.
func (s Setup) payloads(step, values int) (payloads [][]byte) {
	if s.carriesBits(step) {
		for bits := range 1 << s.Sensors {
			payloads = append(payloads, []byte{byte(bits)})
		}
		return payloads
	}
	for _, tuple := range tuples(s.silenceAndValues(values), s.Sensors) {
		payloads = append(payloads, s.vector(tuple))
	}
	return payloads
}

// Every returns all that a faulty replica can send for f=1, over that many values:
// nothing, or any payload in each place of the message, as far as signatures allow.
func (s Setup) Every(values int) Choices {
	rounds, known := s.Agreement(), map[[2]int][][]byte{}
	return func(step, sender int, sent [][][]byte) [][]byte {
		if s.Signed(step) && step > s.RoundsBeforeBroadcast() {
			return s.relays(sender, s.payloads(step, values), sent)
		}
		at := [2]int{step, sender}
		if known[at] == nil {
			known[at] = [][]byte{nil}
			payloads := s.payloads(step, values)
			if s.Signed(step) {
				for _, payload := range payloads {
					known[at] = append(known[at], s.entry(sender, payload, sender))
				}
			} else {
				for _, tuple := range tuples(payloads, rounds[step].Bytes/len(payloads[0])) {
					known[at] = append(known[at], slices.Concat(tuple...))
				}
			}
		}
		return known[at]
	}
}

func (s Setup) entry(origin int, payload []byte, signers ...int) []byte {
	head := claim(origin, payload)
	entry := bytes.Clone(head)
	for _, signer := range signers {
		entry = append(entry, s.indexedSignature(signer, taskName, exploredCycle, head)...)
	}
	return entry
}

// relays returns the choices in the second step of signed messages. An entry needs two
// signatures, so it is a correct replica's value, or one of the sender's own that
// a correct replica passes on. A message is any of them in any order, as many as
// fit. For a value that nobody passes on, the sender tries signing twice.
// Left out are messages that a receiver reads as one of these: with an entry
// repeated or signed by another relayer, or cut short by a bad one.
func (s Setup) relays(sender int, payloads [][]byte, sent [][][]byte) [][]byte {
	step := len(sent) - 1
	var entries, forged [][]byte
	for _, origin := range s.correct() {
		entries = append(entries, s.entry(origin, sent[step-1][origin][1:1+s.BroadcastBytes()], origin, sender))
	}
	passed := slices.Collect(slices.Chunk(slices.Concat(sent[step]...), s.entrySize(step)))
	for _, payload := range payloads {
		i := slices.IndexFunc(passed, func(e []byte) bool { return bytes.HasPrefix(e, claim(sender, payload)) })
		if i >= 0 {
			entries = append(entries, passed[i])
		} else {
			forged = append(forged, s.entry(sender, payload, sender, sender))
		}
	}
	return append(arrangements(nil, entries, s.SignedEntries(1)), forged...)
}

// arrangements lists the message followed by every ordered selection of at most room entries.
func arrangements(message []byte, entries [][]byte, room int) [][]byte {
	all := [][]byte{message}
	for i := 0; room > 0 && i < len(entries); i++ {
		all = append(all,
			arrangements(slices.Concat(message, entries[i]), slices.Concat(entries[:i], entries[i+1:]), room-1)...)
	}
	return all
}

// EveryResult is like Every over two values, except in the broadcast's steps. There it has
// one run for each result: the faulty replica sends everyone the same payload, or
// nothing. A protocol sees only the result of its broadcast, and the tests of om
// and sm show that no choice in those steps leads to any other result.
func (s Setup) EveryResult() (all []Choices) {
	every, first := s.Every(2), s.RoundsBeforeBroadcast()
	for payload := range every(first, s.Faulty[0], nil) {
		all = append(all, func(step, sender int, sent [][][]byte) [][]byte {
			switch {
			case step < first:
				return every(step, sender, sent)
			case step == first:
				return every(step, sender, sent)[payload : payload+1]
			}
			return [][]byte{nil}
		})
	}
	return all
}

// Exhaust checks every run of Explore for those readings and choices.
func (s Setup) Exhaust(readings []Readings, choices ...Choices) (violations Violations, runs int) {
	violations = Violations{}
	for _, r := range readings {
		for _, c := range choices {
			s.Explore(r, c, func(outcomes []Outcome, n int) {
				runs += n
				s.Check(violations, r, outcomes)
			})
		}
	}
	return violations, runs
}
