package node_test

import (
	"bytes"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// The scenes of CrossTalk's Figure 3. Sensor s1 is faulty. Its X and Y both lie
// between the correct sensors' values, so the one that a replica takes is the
// one that it selects.
const low, valueX, valueY, high = 100, 110, 130, 140

type sent struct {
	plane string
	value byte
}

func TestFigure3aDifferentValuesOnDifferentPlanes(t *testing.T) {
	onlyNoBFTSplits(t, false, sent{"A", valueX}, sent{"B", valueY})
}

func TestFigure3bTwoValuesOnOnePlaneAndASwitchThatChooses(t *testing.T) {
	onlyNoBFTSplits(t, true, sent{"A", valueX}, sent{"A", valueY})
}

func TestFigure3cOneValueOnOnePlaneAndASwitchThatDropsIt(t *testing.T) {
	onlyNoBFTSplits(t, true, sent{"A", valueX})
}

func onlyNoBFTSplits(t *testing.T, faultySwitch bool, scene ...sent) {
	if !canSplit(t, threeSwitches(t, topology.NoBFT), faultySwitch, scene) {
		t.Error("first-valid-wins survived the scene, so the scene proves nothing")
	}
	if canSplit(t, threeSwitches(t, topology.CrossTalk), faultySwitch, scene) {
		t.Error("CrossTalk's replicas split")
	}
}

// canSplit tries every switch as the faulty one, with every choice of ports for
// each frame. Without one, r1 sees the frames in the opposite order to its peers.
func canSplit(t *testing.T, p *plan.Plan, faultySwitch bool, scene []sent) bool {
	if !faultySwitch {
		return splits(t, p, scene, "", nil, true)
	}
	for _, sw := range p.Switches {
		ports := len(sw.Ports)
		for choice := range uint64(1) << (ports * len(scene)) {
			if splits(t, p, scene, sw.Name, []uint64{choice, choice >> ports}, false) {
				return true
			}
		}
	}
	return false
}

func splits(t *testing.T, p *plan.Plan, scene []sent, faulty string, blocked []uint64, reverse bool) bool {
	arrivals := map[string][][]byte{}
	send := func(sensor string, s sent, blocked uint64) {
		i := slices.IndexFunc(p.Topology.Nodes, func(n topology.Node) bool { return n.Name == sensor })
		carry(p, sensor, p.Topology.Nodes[i].Position+"@"+s.plane, sensorFrame(p, sensor, s.plane, 0, s.value), faulty,
			blocked, arrivals)
	}
	for _, plane := range []string{"A", "B"} {
		send("s2", sent{plane, low}, 0)
		send("s3", sent{plane, high}, 0)
	}
	for i, s := range scene {
		if blocked == nil {
			send("s1", s, 0)
		} else {
			send("s1", s, blocked[i])
		}
	}
	if reverse {
		slices.Reverse(arrivals["r1"])
	}
	var inputs []uint64
	for _, name := range p.Tasks[0].Replicas {
		r := newRig(t, p, name, 1)
		for _, frame := range arrivals[name] {
			r.Receive(frame, start)
		}
		r.runTo(start + p.Tasks[0].Period)
		inputs = append(inputs, uint64(r.committed(t, 0).Input))
	}
	return slices.Min(inputs) != slices.Max(inputs)
}

func carry(p *plan.Plan, from, to string, frame []byte, faulty string, blocked uint64, arrivals map[string][][]byte) {
	if !strings.Contains(to, "@") {
		arrivals[to] = append(arrivals[to], frame)
		return
	}
	sw := p.Switches[slices.IndexFunc(p.Switches, func(sw plan.Switch) bool { return sw.Name == to })]
	in := slices.IndexFunc(sw.Ports, func(port plan.Port) bool { return port.Peer == from })
	frame = bytes.Clone(frame)
	out, _ := softswitch.New(sw.Rules).Forward(sw.Ports[in].Port, frame, start)
	if to == faulty {
		out &^= blocked
	}
	for ; out != 0; out &= out - 1 {
		carry(p, to, sw.Ports[bits.TrailingZeros64(out)].Peer, frame, faulty, blocked, arrivals)
	}
}
