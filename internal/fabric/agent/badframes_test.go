package agent

import (
	"bytes"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// fuzzNetwork connects a task's agents without delay or policing, and mutates the
// frames of faulty nodes. It keeps only what switches guarantee: a node sends on its
// own ids, and a frame on an agreement channel is stamped and reaches all replicas.
type fuzzNetwork struct {
	now               time.Duration
	rng               *rand.Rand
	channels          map[uint16]*plan.Channel
	ports             map[string]*fuzzPort
	faulty            []string
	mutationsPerFrame int // how many mutated copies replace each frame that a faulty node sends
}

// fuzzPort is one agent's socket and clock on a fuzzNetwork.
type fuzzPort struct {
	fakeHost
	*fuzzNetwork
	agent    *Agent
	name     string
	received int
}

func (p *fuzzPort) Now() time.Duration { return p.fuzzNetwork.now }

func (p *fuzzPort) Receive(buf []byte) (int, int, time.Duration, error) {
	p.fakeHost.now = p.fuzzNetwork.now
	return p.fakeHost.Receive(buf)
}

func (p *fuzzPort) Send(_ int, frame []byte) error {
	s := p.fuzzNetwork
	vl, _ := afdx.VL(frame)
	c := s.channels[vl]
	if !slices.Contains(s.faulty, p.name) {
		s.deliver(c, bytes.Clone(frame), c.Destinations)
		return nil
	}
	for range s.mutationsPerFrame {
		mutated := s.mutate(frame)
		s.deliver(c, mutated, c.Destinations)
		if c.Kind == plan.Agreement {
			continue
		}
		// No channel leads to a sensor, but a sensor must still survive receiving frames.
		s.deliver(c, mutated, []string{"s2"})
	}
	return nil
}

// mutate returns a corrupted copy. Many copies stay well formed, so that they reach the protocols.
func (s *fuzzNetwork) mutate(frame []byte) []byte {
	switch s.rng.IntN(8) {
	case 0:
		noise := make([]byte, 1+s.rng.IntN(afdx.MaxFrame))
		for i := range noise {
			noise[i] = byte(s.rng.Uint32())
		}
		return noise
	case 1:
		return bytes.Clone(frame[:1+s.rng.IntN(len(frame))])
	case 2, 3:
		return testenv.Mutate(s.rng, frame)
	}
	frame = bytes.Clone(frame)
	frame[50+s.rng.IntN(len(frame)-50)] = byte(s.rng.Uint32())
	return frame
}

func (s *fuzzNetwork) deliver(c *plan.Channel, frame []byte, to []string) {
	if _, ok := afdx.VL(frame); ok {
		afdx.SetVL(frame, c.ArrivesAs())
	}
	if len(frame) >= afdx.MinFrame {
		afdx.SetStamp(frame, s.now)
	}
	for _, name := range to {
		if p := s.ports[name]; len(frame) > 0 {
			p.arrivals = append(p.arrivals, arrival{s.now, frame})
			p.received++
		}
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// runFuzzed runs until a correct sensor, replica and actuator have each received the
// given number of frames. It returns the report and the growth of the heap in bytes.
func runFuzzed(
	t *testing.T, protocol topology.Protocol, frames int, faulty ...string,
) (r *checker.Report, growth int64) {
	topo, err := scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: protocol}.Topology()
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	rings, _ := keys.Generate(p, rand.NewChaCha8([32]byte{}))
	run := record.NewRun(p, p, "hosts", 0)
	run.Start = start
	s := &fuzzNetwork{
		now:               start,
		rng:               rand.New(rand.NewPCG(1, 1)),
		channels:          map[uint16]*plan.Channel{},
		ports:             map[string]*fuzzPort{},
		faulty:            faulty,
		mutationsPerFrame: 50,
	}
	for i := range p.Channels {
		s.channels[p.Channels[i].VL] = &p.Channels[i]
	}
	var ports []*fuzzPort
	for _, name := range run.Nodes() {
		at := &fuzzPort{fuzzNetwork: s, name: name}
		cfg := Config{Plan: p, Run: &run, Name: name, Keys: rings[name], Socket: at, Clock: at, Warn: func(string) {}}
		if at.agent, err = New(cfg); err != nil {
			t.Fatal(err)
		}
		at.agent.cores = startCores(cfg)
		defer at.agent.cores.stop()
		s.ports[name], ports = at, append(ports, at)
	}
	check, before := checker.New(&run, faulty), int64(0)
	fewestReceived := func() int { return min(s.ports["s2"].received, s.ports["r3"].received, s.ports["a3"].received) }
	for least := 0; least < frames; least = fewestReceived() {
		if before == 0 && least > frames/4 {
			before = liveHeap()
		}
		next := time.Duration(record.Forever)
		for _, at := range ports {
			if err := at.agent.processUntil(s.now); err != nil {
				t.Fatal(err)
			}
			next = min(next, at.agent.runner.Next())
			for len(at.agent.recorder.events) > 0 {
				check.Add(new(<-at.agent.recorder.events))
			}
		}
		s.now = next
		check.CheckUntil(s.now - 2*run.Tick())
	}
	growth = liveHeap() - before
	runtime.KeepAlive(ports)
	return check.Finish(record.End{At: s.now - 2*run.Tick()}), growth
}

func TestRandomAndTruncatedFramesCauseNoCrashGrowthOrDisagreement(t *testing.T) {
	for _, protocol := range []topology.Protocol{
		topology.CrossTalk, topology.IGOR, topology.SM, topology.OM, topology.TC,
	} {
		r, growth := runFuzzed(t, protocol, testenv.Frames(3000), "s1", "r1")
		task := r.Tasks[0]
		t.Logf("%s: %d cycles, and the heap grew by %d bytes", protocol, task.Cycles, growth)
		if task.Cycles == 0 {
			t.Errorf("%s: no cycle ran", protocol)
		}
		if task.Disagreements+task.WrongOutputs+task.MissedOutputs+task.SilentCycles > 0 {
			t.Errorf("%s: the faults were not masked: %v; %+v", protocol, r.Reasons, task.Recoveries)
		}
		if growth > 2<<20 {
			t.Errorf("%s: the heap grew by %d bytes, want at most 2 MiB", protocol, growth)
		}
	}
}

func TestTheSameFramesFromOneReplicaTooManyBreakOutputs(t *testing.T) {
	r, _ := runFuzzed(t, topology.CrossTalk, 3000, "s1", "r1", "r2")
	if r.Tasks[0].MissedOutputs+r.Tasks[0].WrongOutputs == 0 {
		t.Fatalf("%+v", r.Tasks[0])
	}
}
