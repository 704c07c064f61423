package fault

import (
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

// A sensor's value takes three paced frames.
const loopText = `
network: {switches: [a, b, c], links: [[a, b], [b, c]], fragment_gap: 300us}
nodes: {s1: a, s2: b, s3: c, r1: a, r2: b, r3: c, a1: a, a2: b, a3: c, cam: a, mic: b, screen: c}
tasks:
  - {name: loop, period: 40ms, wcet: 1ms, sensors: [s1, s2, s3], replicas: [r1, r2, r3], actuators: [a1, a2, a3],
     sensor_bytes: 4000, output_bytes: 16, state_bytes: 16}
flows:
  - {name: video, from: cam, to: [screen], bag: 8ms, max_frame: 500}
  - {name: sound, from: mic, to: [screen], bag: 8ms, max_frame: 64}
`

func routeText(t *testing.T, text string) *plan.Plan {
	t.Helper()
	topo, err := topology.Parse("test", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func newRun(t *testing.T, p *plan.Plan, cycles int64, faults ...string) *record.Run {
	t.Helper()
	var specs []Spec
	for _, text := range faults {
		spec, err := Parse(text, p)
		if err != nil {
			t.Fatal(err)
		}
		specs = append(specs, spec)
	}
	run := record.NewRun(p, p, record.Simulator, cycles)
	run.AddFlows(p, 1, nil)
	run.Start = time.Hour
	Schedule(&run, specs)
	return &run
}

// sentFrame is a frame that a node gave its host. Fragment is zero for a flow's frame.
type sentFrame struct {
	fragment.Fragment
	at    time.Duration
	left  time.Duration // when its last bit has left a cable of the network's rate
	plane int
	vl    uint16
	bytes []byte
}

// fakeHost has a perfect clock, and keeps what a node sends and records.
type fakeHost struct {
	now       time.Duration
	rate      int64
	busyUntil [afdx.MaxPlanes]time.Duration
	sent      []sentFrame
	events    []record.Event
}

func (h *fakeHost) Now() time.Duration { return h.now }

func (h *fakeHost) Record(e *record.Event) { h.events = append(h.events, *e) }

func (h *fakeHost) Send(plane int, frame []byte) {
	h.busyUntil[plane] = max(h.busyUntil[plane], h.now) + afdx.WireTime(len(frame), h.rate)
	f := sentFrame{at: h.now, left: h.busyUntil[plane], plane: plane, bytes: slices.Clone(frame)}
	f.vl, _ = afdx.VL(frame)
	fragment.Decode(f.bytes, &f.Fragment)
	h.sent = append(h.sent, f)
}

// bench is one node on a fake host.
type bench struct {
	*fakeHost
	runner  node.Runner
	run     *record.Run
	touched []int64
}

func newBench(t *testing.T, p *plan.Plan, name string, cycles int64, faults ...string) *bench {
	t.Helper()
	b := &bench{
		fakeHost: &fakeHost{rate: p.Topology.Network.Rate},
		run:      newRun(t, p, cycles, faults...), touched: make([]int64, len(faults)),
	}
	var err error
	b.runner, err = NewNode(node.Config{Plan: p, Run: b.run, Name: name, Host: b.fakeHost}, 1, b.touched)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(b.runner.Close)
	return b
}

func (b *bench) runUntil(end time.Duration) *bench {
	for due := b.runner.Next(); due < end; due = b.runner.Next() {
		b.now = max(b.now, due)
		b.runner.Advance(b.now)
	}
	return b
}

// runAlone runs a node that receives nothing.
func runAlone(t *testing.T, p *plan.Plan, name string, cycles int64, faults ...string) *bench {
	t.Helper()
	return newBench(t, p, name, cycles, faults...).runUntil(node.Never)
}

// frames returns what the node sent on a plane for a cycle of the first task.
func (b *bench) frames(cycle int64, plane int) []sentFrame {
	return slices.DeleteFunc(slices.Clone(b.sent), func(f sentFrame) bool {
		return f.plane != plane || f.Cycle != uint32(b.run.FirstPeriod(0)+cycle)
	})
}

func dataOf(frames []sentFrame) (data string) {
	for _, f := range frames {
		data += string(f.Data)
	}
	return data
}
