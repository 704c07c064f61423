// Package protocoltest runs the protocols round by round against faulty sensors
// and replicas, with no network and no clock. Explore tries every choice of one
// faulty replica, and Campaign samples those of a coalition.
package protocoltest

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/om"
	"github.com/xtplan/xtplan/internal/protocol/sm"
	"github.com/xtplan/xtplan/planner/topology"
)

const taskName = "task"

// Setup is a task under test.
type Setup struct {
	protospec.Task
	New    func(protocol.Group, protocol.Broadcast) protocol.Replica
	Faulty []int // replicas; a control has more than F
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

// carriesBits tells the steps that speak of bits from those that speak of vectors.
func (s Setup) carriesBits(step int) bool { return step > 0 && s.Opening() > 0 }

// member is a correct replica, with taps on its broadcast and its selector.
type member struct {
	protocol.Replica
	self       int
	signer     signer
	broadcast  tap
	candidates [][]byte
}

type tap struct {
	protocol.Broadcast
	said []byte
}

func (t *tap) Start(cycle int64, value []byte) {
	t.said = append(t.said[:0], value...)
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
		if s.Broadcast == topology.SM {
			m.broadcast.Broadcast = sm.New(g, s.BroadcastBytes(), taskName, &m.signer)
		} else {
			m.broadcast.Broadcast = om.New(g, s.BroadcastBytes())
		}
		m.Replica = s.New(g, &m.broadcast)
		members = append(members, m)
	}
	return members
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
