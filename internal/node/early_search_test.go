package node_test

import (
	"bytes"
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

var messageSizes = map[string]int{"one fragment": 1, "two fragments": fragment.FragmentSize + 1}

func TestAnEarlyDecisionIsEveryReplicasDecisionAtTheClose(t *testing.T) {
	for name, size := range messageSizes {
		t.Run(name, func(t *testing.T) {
			p := earlyPlan(t, size)
			sensors := p.Topology.Tasks[0].Sensors
			if testing.Short() {
				sensors = sensors[:1]
			}
			for _, sensor := range sensors {
				s := newSplitSearch(t, p, sensor)
				if split := s.findSplit(); split != "" {
					t.Fatal(split)
				}
				if s.earlyRuns == 0 {
					t.Fatal("no replica decided early, so the search proves nothing")
				}
				t.Logf("%s: %d scenarios; %d orders, %d of them decided early",
					sensor, s.scenarios, s.runs, s.earlyRuns)
			}
		})
	}
}

func TestEarlyDecisionSplitsReplicasWithoutGates(t *testing.T) {
	for name, size := range messageSizes {
		p := earlyPlan(t, size)
		for _, sw := range p.Switches {
			for i := range sw.Rules {
				sw.Rules[i].Gate = nil
			}
		}
		split := newSplitSearch(t, p, "s1").findSplit()
		if split == "" {
			t.Errorf("%s: the search found no split without gates", name)
		}
		t.Log(split)
	}
}

// piece is one of a sensor's frames: a fragment of a message whose bytes are all equal.
type piece struct {
	plane       string
	value       byte
	index, size int
}

// frame returns the piece with the given id.
func (c piece) frame(p *plan.Plan, vl uint16, cycle int64) []byte {
	task := &p.Tasks[0]
	return fragment.Encode(make([]byte, afdx.MaxFrame), afdx.Header{VL: vl}, &fragment.Fragment{
		Stamp: start + time.Duration(cycle)*task.Period, Cycle: uint32(int64(start/task.Period) + cycle),
		Index: c.index, Total: c.size, Data: fragment.Part(bytes.Repeat([]byte{c.value}, c.size), c.index),
	})
}

func (c piece) delivered(p *plan.Plan, sensor string, cycle int64) []byte {
	return c.frame(p, channelOf(p, sensor, c.plane, 0).ArrivesAs(), cycle)
}

// splitSearch tries all that one faulty sensor and one faulty switch can do in a cycle, on a plan's
// own tables and with real nodes. The other sensors send low and high, so that a replica selects
// whatever it accepts from the faulty one.
type splitSearch struct {
	t              *testing.T
	early, waiting *plan.Plan // the same plan, with and without early decision
	sensor         string
	size           int
	correctFrames  [][]byte
	inputs         map[string][]record.Digest // by a replica and the pieces that reach it

	scenarios, runs, earlyRuns int
}

func newSplitSearch(t *testing.T, p *plan.Plan, sensor string) *splitSearch {
	s := &splitSearch{
		t: t, early: p, waiting: new(*p), sensor: sensor, size: p.Tasks[0].Rounds[0].Bytes,
		inputs: map[string][]record.Digest{},
	}
	s.waiting.Tasks = slices.Clone(p.Tasks)
	waiting := &s.waiting.Tasks[0]
	waiting.Early = false
	waiting.Execute.From = waiting.Rounds[0].Receive.To
	values := []byte{low, high}
	for _, other := range p.Topology.Tasks[0].Sensors {
		if other == sensor {
			continue
		}
		for _, plane := range []string{"A", "B"} {
			for i := range fragment.Fragments(s.size) {
				s.correctFrames = append(s.correctFrames, piece{plane, values[0], i, s.size}.delivered(p, other, 0))
			}
		}
		values = values[1:]
	}
	return s
}

// findSplit describes the first scenario in which correct replicas can commit different inputs, or returns "".
func (s *splitSearch) findSplit() string {
	reach := map[string]map[string][]uint{} // by faulty switch and plane
	for _, sw := range s.early.Switches {
		reach[sw.Name] = map[string][]uint{}
		for _, plane := range []string{"A", "B"} {
			frame := s.sent(piece{plane, valueX, 0, s.size})
			reach[sw.Name][plane] = s.reachable(s.sensor, s.entrySwitch(plane), frame, sw.Name)
		}
	}
	choicesOnB := s.admitted("B")
	for _, onA := range s.admitted("A") {
		for _, onB := range choicesOnB {
			pieces := slices.Concat(onA, onB)
			for _, sw := range s.early.Switches {
				if s.canSplit(pieces, reach[sw.Name], nil) {
					return fmt.Sprintf("replicas split if %s sends %v and %s is faulty", s.sensor, pieces, sw.Name)
				}
			}
		}
	}
	return ""
}

func (s *splitSearch) sent(c piece) []byte {
	return c.frame(s.early, channelOf(s.early, s.sensor, c.plane, 0).VL, 0)
}

func (s *splitSearch) entrySwitch(plane string) string {
	nodes := s.early.Topology.Nodes
	return nodes[slices.IndexFunc(nodes, func(n topology.Node) bool {
		return n.Name == s.sensor
	})].Position + "@" + plane
}

// enter returns a switch, and the port on which it hears a peer.
func (s *splitSearch) enter(from, to string) (sw plan.Switch, in int) {
	sw = s.early.Switches[slices.IndexFunc(s.early.Switches, func(sw plan.Switch) bool { return sw.Name == to })]
	return sw, sw.Ports[slices.IndexFunc(sw.Ports, func(port plan.Port) bool { return port.Peer == from })].Port
}

// admitted returns each set of pieces that a plane's entry rule lets pass. The sensor tries every sequence
// of up to one frame more than a message has, from the fragments of two values and a frame of a wrong length.
func (s *splitSearch) admitted(plane string) (sets [][]piece) {
	fragments := fragment.Fragments(s.size)
	alphabet := []piece{{plane, valueX, 0, s.size + 1}}
	for i := range fragments {
		alphabet = append(alphabet, piece{plane, valueX, i, s.size}, piece{plane, valueY, i, s.size})
	}
	sw, in := s.enter(s.sensor, s.entrySwitch(plane))
	var try func(sequence []piece)
	try = func(sequence []piece) {
		entry := softswitch.New(sw.Rules)
		passed := map[piece]bool{}
		for _, c := range sequence {
			_, verdict := entry.Forward(in, s.sent(c), start)
			passed[c] = passed[c] || verdict == softswitch.Forwarded
		}
		set := slices.DeleteFunc(slices.Clone(alphabet), func(c piece) bool { return !passed[c] })
		if !slices.ContainsFunc(sets, func(known []piece) bool { return slices.Equal(known, set) }) {
			sets = append(sets, set)
		}
		for i := 0; i < len(alphabet) && len(sequence) <= fragments; i++ {
			try(append(slices.Clone(sequence), alphabet[i]))
		}
	}
	try(nil)
	return sets
}

// reachable returns each set of replicas, as a bit mask, that a frame can reach
// from a cable if the faulty switch may omit any of the copies that it makes.
func (s *splitSearch) reachable(from, to string, frame []byte, faulty string) []uint {
	if !strings.Contains(to, "@") {
		if i := slices.Index(s.early.Tasks[0].Replicas, to); i >= 0 {
			return []uint{1 << i}
		}
		return []uint{0}
	}
	sw, in := s.enter(from, to)
	frame = bytes.Clone(frame)
	sets := []uint{0}
	for out, _ := softswitch.New(sw.Rules).Forward(in, frame, start); out != 0; out &= out - 1 {
		before := sets
		if to != faulty {
			sets = nil
		}
		for _, more := range s.reachable(to, sw.Ports[bits.TrailingZeros64(out)].Peer, frame, faulty) {
			for _, set := range before {
				if !slices.Contains(sets, set|more) {
					sets = append(sets, set|more)
				}
			}
		}
	}
	return sets
}

// canSplit tries each set of receivers for each piece that has none yet.
func (s *splitSearch) canSplit(pieces []piece, reach map[string][]uint, receivers []uint) bool {
	if len(receivers) < len(pieces) {
		return slices.ContainsFunc(reach[pieces[len(receivers)].plane], func(set uint) bool {
			return s.canSplit(pieces, reach, append(receivers, set))
		})
	}
	s.scenarios++
	var inputs []record.Digest
	for i, replica := range s.early.Tasks[0].Replicas {
		var received []piece
		for j, c := range pieces {
			if receivers[j]>>i&1 == 1 {
				received = append(received, c)
			}
		}
		inputs = append(inputs, s.possibleInputs(replica, received)...)
	}
	return slices.Min(inputs) != slices.Max(inputs)
}

// possibleInputs returns what a replica commits if it waits for the close, and what it commits early under
// any order of arrival. The correct sensors' frames arrive together, at any place in that order.
func (s *splitSearch) possibleInputs(replica string, pieces []piece) []record.Digest {
	key := fmt.Sprint(replica, pieces)
	if s.inputs[key] != nil {
		return s.inputs[key]
	}
	arrivals := [][][]byte{s.correctFrames}
	for _, c := range pieces {
		frame := c.delivered(s.early, s.sensor, 0)
		arrivals = append(arrivals, [][]byte{frame, frame})
	}
	inputs := []record.Digest{s.commit(s.waiting, replica, arrivals).Input}
	permute(arrivals, 0, func() {
		commit := s.commit(s.early, replica, arrivals)
		s.runs++
		if commit.Early > 0 {
			s.earlyRuns++
		}
		if !slices.Contains(inputs, commit.Input) {
			inputs = append(inputs, commit.Input)
		}
	})
	s.inputs[key] = inputs
	return inputs
}

func (s *splitSearch) commit(p *plan.Plan, replica string, arrivals [][][]byte) record.Event {
	r := newRig(s.t, p, replica, 1)
	r.runTo(start)
	for _, frames := range arrivals {
		for _, frame := range frames {
			r.Receive(frame, start+1)
		}
	}
	r.runTo(start + p.Tasks[0].Period)
	return r.committed(s.t, 0)
}

// permute calls visit for each order of the items from the given index on.
func permute[T any](items []T, from int, visit func()) {
	if from == len(items) {
		visit()
	}
	for i := from; i < len(items); i++ {
		items[from], items[i] = items[i], items[from]
		permute(items, from+1, visit)
		items[from], items[i] = items[i], items[from]
	}
}
