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

// siege is a task's agents on a network without delay or policing. It keeps only
// what switches guarantee: a node sends on its own ids, and a frame on an
// agreement channel is stamped and reaches all replicas.
type siege struct {
	now      time.Duration
	rng      *rand.Rand
	channels map[uint16]*plan.Channel
	ports    map[string]*port
	hostile  []string
	storm    int // mutations of each frame that a hostile node sends
}

type port struct {
	fakeHost
	*siege
	agent    *Agent
	name     string
	received int
}

func (p *port) Now() time.Duration { return p.siege.now }

func (p *port) Receive(buf []byte) (int, int, time.Duration, error) {
	p.fakeHost.now = p.siege.now
	return p.fakeHost.Receive(buf)
}

func (p *port) Send(_ int, frame []byte) error {
	s := p.siege
	vl, _ := afdx.VL(frame)
	c := s.channels[vl]
	if !slices.Contains(s.hostile, p.name) {
		s.deliver(c, bytes.Clone(frame), c.Destinations)
		return nil
	}
	for range s.storm {
		mutated := s.damage(frame)
		if s.deliver(c, mutated, c.Destinations); c.Kind == plan.Agreement {
			continue
		}
		// A sensor is no channel's destination, and must bear frames all the same.
		s.deliver(c, mutated, []string{"s2"})
	}
	return nil
}

// damage leaves many frames well formed, so that they reach the protocols.
func (s *siege) damage(frame []byte) []byte {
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

func (s *siege) deliver(c *plan.Channel, frame []byte, to []string) {
	if _, ok := afdx.VL(frame); ok {
		afdx.SetVL(frame, c.ArrivesAs())
	}
	if len(frame) >= afdx.MinFrame {
		afdx.SetStamp(frame, s.now)
	}
	for _, name := range to {
		if p := s.ports[name]; len(frame) > 0 {
			p.arrivals = append(p.arrivals, arrival{s.now, frame})
			p.received = p.received + 1
		}
	}
}

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// besiege runs until a correct sensor, replica and actuator have each had so many frames.
func besiege(
	t *testing.T, protocol topology.Protocol, frames int, hostile ...string,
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
	s := &siege{
		now:      start,
		rng:      rand.New(rand.NewPCG(1, 1)),
		channels: map[uint16]*plan.Channel{},
		ports:    map[string]*port{},
		hostile:  hostile,
		storm:    50,
	}
	for i := range p.Channels {
		s.channels[p.Channels[i].VL] = &p.Channels[i]
	}
	var ports []*port
	for _, name := range run.Nodes() {
		at := &port{siege: s, name: name}
		cfg := Config{Plan: p, Run: &run, Name: name, Keys: rings[name], Socket: at, Clock: at, Warn: func(string) {}}
		if at.agent, err = New(cfg); err != nil {
			t.Fatal(err)
		}
		at.agent.cores = startCores(cfg)
		defer at.agent.cores.stop()
		s.ports[name], ports = at, append(ports, at)
	}
	check, before := checker.New(&run, hostile), int64(0)
	for least := 0; least < frames; least = min(s.ports["s2"].received, s.ports["r3"].received,
		s.ports["a3"].received) {
		if before == 0 && least > frames/4 {
			before = liveHeap()
		}
		next := time.Duration(record.Forever)
		for _, at := range ports {
			if err := at.agent.turn(s.now); err != nil {
				t.Fatal(err)
			}
			for next = min(next, at.agent.runner.Next()); len(at.agent.recorder.events) > 0; {
				check.Add(new(<-at.agent.recorder.events))
			}
		}
		s.now = next
		check.Settle(s.now - 2*run.Tick())
	}
	growth = liveHeap() - before
	runtime.KeepAlive(ports)
	return check.Finish(record.End{At: s.now - 2*run.Tick()}), growth
}

func TestRandomAndTruncatedFramesCauseNoCrashGrowthOrDisagreement(t *testing.T) {
	for _, protocol := range []topology.Protocol{
		topology.CrossTalk, topology.IGOR, topology.SM, topology.OM, topology.TC,
	} {
		r, growth := besiege(t, protocol, testenv.Frames(3000), "s1", "r1")
		task := r.Tasks[0]
		t.Logf("%s: %d cycles, and the heap grew by %d bytes", protocol, task.Cycles, growth)
		if task.Cycles == 0 || task.Disagreements+task.WrongOutputs+task.MissedOutputs+task.SilentCycles > 0 ||
			growth > 2<<20 {
			t.Errorf("%s: %v; %+v", protocol, r.Reasons, task.Recoveries)
		}
	}
}

func TestTheSameFramesFromOneReplicaTooManyDoHarm(t *testing.T) {
	r, _ := besiege(t, topology.CrossTalk, 3000, "s1", "r1", "r2")
	if r.Tasks[0].MissedOutputs+r.Tasks[0].WrongOutputs == 0 {
		t.Fatalf("%+v", r.Tasks[0])
	}
}
