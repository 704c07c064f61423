package node_test

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const start = 1000 * time.Hour

func threeSwitches(t testing.TB, protocol topology.Protocol) *plan.Plan {
	t.Helper()
	return threeSwitchesWith(t, "sensor_bytes: 1, protocol: "+string(protocol))
}

// threeSwitchesWith gives the task more keys.
func threeSwitchesWith(t testing.TB, keys string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("three.yaml", []byte(`
network: {switches: [fwd, mid, aft], links: [[fwd, mid], [mid, aft]]}
nodes: {s1: fwd, s2: mid, s3: aft, r1: fwd, r2: mid, r3: aft, r4: aft}
tasks:
  - {name: loop, `+keys+`, period: 50ms, wcet: 5ms, output_bytes: 8, state_bytes: 16,
     sensors: [s1, s2, s3], replicas: [r1, r2, r3], spares: [r4], actuators: [s1, s2, s3]}`))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// rig is one node with a clock that the test sets.
type rig struct {
	*node.Node
	now     time.Duration
	discard bool
	frames  [][]byte
	events  []record.Event
}

func newRig(t testing.TB, p *plan.Plan, name string, cycles int64) *rig {
	t.Helper()
	run := record.Run{Start: start, Cycles: cycles, Tasks: []record.Task{
		{Task: p.Tasks[0], Sensors: p.Topology.Tasks[0].Sensors, Actuators: p.Topology.Tasks[0].Actuators},
	}}
	r := &rig{}
	var err error
	if r.Node, err = node.New(node.Config{Plan: p, Run: &run, Name: name, Host: r}); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *rig) Now() time.Duration { return r.now }

func (r *rig) Send(_ int, frame []byte) {
	if !r.discard {
		r.frames = append(r.frames, bytes.Clone(frame))
	}
}

func (r *rig) Record(e *record.Event) {
	if !r.discard {
		r.events = append(r.events, *e)
	}
}

// runTo runs every step up to the given time, each exactly when it is due.
func (r *rig) runTo(until time.Duration) {
	for r.Next() <= until {
		r.now = r.Next()
		r.Advance(r.now)
	}
}

func (r *rig) all(kind record.Kind) []record.Event {
	return slices.DeleteFunc(slices.Clone(r.events), func(e record.Event) bool { return e.Kind != kind })
}

func (r *rig) committed(t testing.TB, cycle int) record.Event {
	t.Helper()
	events := r.all(record.Committed)
	if cycle >= len(events) {
		t.Fatalf("no commit in cycle %d: %+v", cycle, r.events)
	}
	return events[cycle]
}

func channelOf(p *plan.Plan, source, plane string, round int) *plan.Channel {
	return &p.Channels[slices.IndexFunc(p.Channels, func(c plan.Channel) bool {
		return c.Source == source && c.Plane == plane && c.Kind == p.Tasks[0].Rounds[round].Kind
	})]
}

// frameOf returns a frame as its source sends it, stamped with the scheduled send time.
func frameOf(p *plan.Plan, source, plane string, round int, cycle int64, data []byte) []byte {
	task := &p.Tasks[0]
	header := afdx.Header{VL: channelOf(p, source, plane, round).VL}
	return fragment.Encode(make([]byte, afdx.MaxFrame), header, &fragment.Fragment{
		Stamp: start + time.Duration(cycle)*task.Period + task.Rounds[round].Send.From,
		Round: round, Cycle: uint32(int64(start/task.Period) + cycle), Total: len(data), Data: data,
	})
}

func sensorFrame(p *plan.Plan, sensor, plane string, cycle int64, value byte) []byte {
	return frameOf(p, sensor, plane, 0, cycle, []byte{value})
}

// delivered returns a sensor's frame on plane A as a replica receives it.
func delivered(p *plan.Plan, sensor string, cycle int64, value byte) []byte {
	frame := sensorFrame(p, sensor, "A", cycle, value)
	afdx.SetVL(frame, channelOf(p, sensor, "A", 0).ArrivesAs())
	return frame
}
