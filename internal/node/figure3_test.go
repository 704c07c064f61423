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

// These tests replay the scenarios of CrossTalk's Figure 3. Sensor s1 is faulty. Its values X
// and Y both lie between the correct sensors' values, so a replica selects whichever it accepts.
const low, valueX, valueY, high = 100, 110, 130, 140

type sentValue struct {
	plane string
	value byte
}

func TestFigure3aDifferentValuesOnDifferentPlanes(t *testing.T) {
	onlyNoBFTSplits(t, false, sentValue{"A", valueX}, sentValue{"B", valueY})
}

func TestFigure3bTwoValuesOnOnePlaneAndASwitchThatChooses(t *testing.T) {
	onlyNoBFTSplits(t, true, sentValue{"A", valueX}, sentValue{"A", valueY})
}

func TestFigure3cOneValueOnOnePlaneAndASwitchThatDropsIt(t *testing.T) {
	onlyNoBFTSplits(t, true, sentValue{"A", valueX})
}

func onlyNoBFTSplits(t *testing.T, faultySwitch bool, scenario ...sentValue) {
	if !canSplit(t, threeSwitches(t, topology.NoBFT), faultySwitch, scenario) {
		t.Error("the replicas agreed without a protocol, so the scenario proves nothing")
	}
	if canSplit(t, threeSwitches(t, topology.CrossTalk), faultySwitch, scenario) {
		t.Error("CrossTalk's replicas split")
	}
}

// canSplit tries every switch as the faulty one, with every choice of blocked ports for each
// frame. Without a faulty switch, r1 receives the frames in the opposite order to its peers.
func canSplit(t *testing.T, p *plan.Plan, faultySwitch bool, scenario []sentValue) bool {
	if !faultySwitch {
		return splits(t, p, scenario, "", nil, true)
	}
	for _, sw := range p.Switches {
		ports := len(sw.Ports)
		for choice := range uint64(1) << (ports * len(scenario)) {
			if splits(t, p, scenario, sw.Name, []uint64{choice, choice >> ports}, false) {
				return true
			}
		}
	}
	return false
}

func splits(t *testing.T, p *plan.Plan, scenario []sentValue, faulty string, blocked []uint64, reverse bool) bool {
	arrivals := map[string][][]byte{}
	send := func(sensor string, s sentValue, blocked uint64) {
		i := slices.IndexFunc(p.Topology.Nodes, func(n topology.Node) bool { return n.Name == sensor })
		entrySwitch := p.Topology.Nodes[i].Position + "@" + s.plane
		forward(p, sensor, entrySwitch, sensorFrame(p, sensor, s.plane, 0, s.value), faulty, blocked, arrivals)
	}
	for _, plane := range []string{"A", "B"} {
		send("s2", sentValue{plane, low}, 0)
		send("s3", sentValue{plane, high}, 0)
	}
	for i, s := range scenario {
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

func forward(p *plan.Plan, from, to string, frame []byte, faulty string, blocked uint64, arrivals map[string][][]byte) {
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
		forward(p, to, sw.Ports[bits.TrailingZeros64(out)].Peer, frame, faulty, blocked, arrivals)
	}
}
