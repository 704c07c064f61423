// Package protocoltest runs the protocols round by round against faulty sensors
// and replicas, with no network and no clock. Explore tries every choice of one
// faulty replica, and Campaign samples those of a coalition. Play runs the protocols
// that decide on one value and have no protocol.Replica.
package protocoltest

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/om"
	"github.com/xtplan/xtplan/internal/protocol/sm"
)

const taskName = "task"

// Setup is a task under test.
type Setup struct {
	protospec.Task
	New    func(protocol.Group, protocol.Broadcast) protocol.Replica
	Faulty []int // the faulty replicas; a negative control has more than F
}

// Sized gives the task n replicas for f faults, and 2f+1 sensors. Their values
// have two bytes, so that a wrong offset shows.
func (s Setup) Sized(f, n int) Setup {
	s.F = f
	s.Replicas = n
	s.Sensors = 2*f + 1
	s.SensorBytes = 2
	return s
}

func (s Setup) correct() (replicas []int) {
	for i := range s.Replicas {
		if !slices.Contains(s.Faulty, i) {
			replicas = append(replicas, i)
		}
	}
	return replicas
}

// Value is the sensor value with that number. Number 0 is silence.
func (s Setup) Value(number int) []byte {
	if number == 0 {
		return nil
	}
	return bytes.Repeat([]byte{byte(number)}, s.SensorBytes)
}

func (s Setup) group(self int) protocol.Group {
	return protocol.Group{Self: self, N: s.Replicas, F: s.F, Sensors: s.Sensors, SensorBytes: s.SensorBytes}
}

func (s Setup) vector(values [][]byte) []byte {
	v := protocol.NewVectors(s.group(0))
	v.Pack(values)
	return v.Mine()
}

// carriesBits reports whether a step's messages hold bits instead of vectors.
func (s Setup) carriesBits(step int) bool { return step > 0 && s.RoundsBeforeBroadcast() > 0 }

// member is a correct replica, with the inputs of its broadcast and its selector recorded.
type member struct {
	protocol.Replica
	self       int
	signer     signer
	broadcast  recordingBroadcast
	candidates [][]byte
}

type recordingBroadcast struct {
	protocol.Broadcast
	input []byte
}

func (t *recordingBroadcast) Start(cycle int64, value []byte) {
	t.input = append(t.input[:0], value...)
	t.Broadcast.Start(cycle, value)
}

func (s Setup) members() (members []*member) {
	for _, self := range s.correct() {
		m := &member{self: self, signer: signer{self: self, replicas: s.Replicas}}
		g, pick := s.group(self), protocol.MidValue(nil)
		g.Select = func(values [][]byte) int {
			m.candidates = append(m.candidates[:0], values...)
			return pick(values)
		}
		m.broadcast.Broadcast = s.newBroadcast(g, &m.signer)
		m.Replica = s.New(g, &m.broadcast)
		members = append(members, m)
	}
	return members
}

func (s Setup) newBroadcast(g protocol.Group, signer sm.Signer) protocol.Broadcast {
	if protocols.Of(s.Broadcast).Broadcast == protocols.SignedMessages {
		return sm.New(g, s.BroadcastBytes(), taskName, signer)
	}
	return om.New(g, s.BroadcastBytes())
}

// tuples lists every way to fill that many places with the options.
func tuples[T any](options []T, places int) [][]T {
	all := [][]T{nil}
	for range places {
		var longer [][]T
		for _, tuple := range all {
			for _, option := range options {
				longer = append(longer, append(slices.Clip(tuple), option))
			}
		}
		all = longer
	}
	return all
}
