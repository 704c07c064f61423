package node_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const arrival = 100 * time.Microsecond

func earlyPlan(t testing.TB, sensorBytes int) *plan.Plan {
	t.Helper()
	return threeSwitchesWith(t, fmt.Sprint("early: true, sensor_bytes: ", sensorBytes))
}

// hear delivers each sensor's value on a plane. The planes are given in the order of the sensors.
func (r *rig) hear(at time.Duration, planes ...string) {
	r.runTo(start + at - 1)
	r.now = start + at
	for i, plane := range planes {
		r.Receive(piece{plane, valueX, 0, 1}.delivered(r.Plan, fmt.Sprint("s", i+1), 0), r.now)
	}
}

func (r *rig) sentAt(round int) time.Duration {
	for _, e := range r.all(record.Sent) {
		if e.Round == round {
			return e.At
		}
	}
	return node.Never
}

func TestAnOutputLeavesWCETAfterTheDecisionAndTheStateAsPlanned(t *testing.T) {
	p := earlyPlan(t, 1)
	task := &p.Tasks[0]
	closes := task.Rounds[0].Receive.To
	for name, c := range map[string]struct {
		at      time.Duration
		planes  []string
		decided time.Duration
	}{
		"all on the last plane":        {arrival, []string{"B", "B", "B"}, arrival},
		"one only on an earlier plane": {arrival, []string{"B", "A", "B"}, closes},
		"one silent":                   {arrival, []string{"B", "B"}, closes},
		"before the core is reserved":  {-1, []string{"B", "B", "B"}, task.Execute.From},
	} {
		r := newRig(t, p, "r1", 1)
		r.hear(c.at, c.planes...)
		r.runTo(start + task.Period)
		if got := closes - r.committed(t, 0).Early; got != c.decided {
			t.Errorf("%s: decided at %v, want %v", name, got, c.decided)
		}
		if got, want := r.sentAt(1), c.decided+p.Topology.Tasks[0].WCET; got != want {
			t.Errorf("%s: the output left at %v, want %v", name, got, want)
		}
		if got, want := r.sentAt(2), task.Rounds[2].Send.From; got != want {
			t.Errorf("%s: the state left at %v, want %v", name, got, want)
		}
	}
}

func TestASensorsLastPlaneIsTheLastWithItsChannel(t *testing.T) {
	p := earlyPlan(t, 1)
	p.Channels = slices.DeleteFunc(p.Channels, func(c plan.Channel) bool { return c.Source == "s2" && c.Plane == "B" })
	r := newRig(t, p, "r1", 1)
	r.hear(arrival, "B", "A", "B")
	r.runTo(start + p.Tasks[0].Period)
	if r.committed(t, 0).Early == 0 {
		t.Error("the replica waited for a plane on which the sensor has no channel")
	}
}

func TestAValueThatChangesAfterAnEarlyDecisionIsRecorded(t *testing.T) {
	p := earlyPlan(t, 1)
	for later, want := range map[piece]int{{"B", valueY, 0, 1}: 1, {"B", valueX, 0, 1}: 0, {"A", valueY, 0, 1}: 0} {
		r := newRig(t, p, "r1", 1)
		r.hear(arrival, "B", "B", "B")
		r.Receive(later.delivered(p, "s2", 0), start+2*arrival)
		r.runTo(start + p.Tasks[0].Period)
		if got := len(r.all(record.Overturned)); got != want {
			t.Errorf("the frame %v overturned %d values, want %d", later, got, want)
		}
	}
}

func TestAReplicaThatLosesFramesWhileItExecutesEarlySendsNoOutput(t *testing.T) {
	p := earlyPlan(t, 1)
	r := newRig(t, p, "r1", 1)
	r.hear(arrival, "B", "B", "B")
	r.NotifyFramesLost()
	r.runTo(start + p.Tasks[0].Period)
	if at := r.sentAt(1); at != node.Never {
		t.Errorf("an output left at %v", at)
	}
	if skips := len(r.all(record.Waited)); skips != 1 {
		t.Errorf("the skipped cycle was recorded %d times", skips)
	}
}

func TestOnlyCrossTalkRunsWithEarlyDecision(t *testing.T) {
	p := threeSwitches(t, topology.NoBFT)
	p.Tasks[0].Early = true
	run := record.NewRun(p, p, record.Simulator, 1)
	_, err := node.New(node.Config{Plan: p, Run: &run, Name: "r1", Host: &rig{}})
	if err == nil || !strings.Contains(err.Error(), "cannot decide early") {
		t.Errorf("an edited plan gave the error %v", err)
	}
}

func TestAnEarlyCycleAllocatesNothing(t *testing.T) {
	p := threeSwitchesWith(t, "early: true, sensor_bytes: 1")
	const cycles = 50
	var frames [cycles + 1][][]byte
	for cycle := range frames {
		for _, sensor := range p.Topology.Tasks[0].Sensors {
			frames[cycle] = append(frames[cycle], piece{"B", valueX, 0, 1}.delivered(p, sensor, int64(cycle)))
		}
	}
	r, cycle := newRig(t, p, "r1", 0), 0
	r.discard = true
	if n := testing.AllocsPerRun(cycles, func() {
		at := start + time.Duration(cycle)*p.Tasks[0].Period
		r.runTo(at)
		for _, frame := range frames[cycle] {
			r.Receive(frame, at+arrival)
		}
		r.runTo(at + p.Tasks[0].Period - 1)
		cycle++
	}); n != 0 {
		t.Errorf("a replica allocates %v times in a cycle", n)
	}
}
