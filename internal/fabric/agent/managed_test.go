package agent

import (
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

func managedPlan(t *testing.T) *plan.Plan {
	t.Helper()
	text, err := os.ReadFile("../../../examples/quarantine/managed.yaml")
	if err != nil {
		t.Fatal(err)
	}
	topo, err := topology.Parse("managed.yaml", text)
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// bus connects nodes with no delay, and allocates nothing.
type bus struct {
	now               time.Duration
	channels          map[uint16]*plan.Channel
	nodes             map[string]node.Runner
	waiting           []queuedFrame
	logged, committed int
}

type queuedFrame struct {
	size  int
	frame [afdx.MaxFrame]byte
}

func (b *bus) Now() time.Duration { return b.now }

func (b *bus) Send(_ int, frame []byte) {
	b.waiting = append(b.waiting, queuedFrame{size: len(frame)})
	copy(b.waiting[len(b.waiting)-1].frame[:], frame)
}

func (b *bus) Record(e *record.Event) {
	if e.Kind == record.Committed && e.Input != 0 {
		b.committed++
	} else if e.Cause == "logged" {
		b.logged++
	}
}

// runFor advances the nodes by span. Every call into a node goes through wrap, which can measure it.
func (b *bus) runFor(span time.Duration, wrap func(name string, call func())) {
	for end := b.now + span; b.now < end; {
		b.now = node.Never
		for _, n := range b.nodes {
			b.now = min(b.now, n.Next())
		}
		for name, n := range b.nodes {
			wrap(name, func() { n.Advance(b.now) })
		}
		for i := 0; i < len(b.waiting); i++ {
			frame := b.waiting[i].frame[:b.waiting[i].size]
			vl, _ := afdx.VL(frame)
			c := b.channels[vl]
			afdx.SetVL(frame, c.ArrivesAs())
			afdx.SetStamp(frame, b.now)
			for _, name := range c.Destinations {
				if n := b.nodes[name]; n != nil {
					wrap(name, func() { n.Receive(frame, b.now) })
				}
			}
		}
		b.waiting = b.waiting[:0]
	}
}

func TestAnIdleRequesterAllocatesNothingAndAManagersHeapDoesNotGrow(t *testing.T) {
	p := managedPlan(t)
	r := run.New(p, run.Options{Fabric: record.Hosts})
	r.Start = start
	r.Requests = []record.Request{{By: p.Topology.Managers.Requesters, Verb: "quarantine", Node: "imu1", At: start}}
	b := &bus{now: start, channels: map[uint16]*plan.Channel{}, nodes: map[string]node.Runner{}}
	for i, c := range p.Channels {
		b.channels[c.VL] = &p.Channels[i]
	}
	for _, name := range r.Nodes() {
		var err error
		b.nodes[name], err = run.NewNode(node.Config{Plan: p, Run: r, Name: name, Host: b}, run.NodeOptions{})
		if err != nil {
			t.Fatal(err)
		}
	}
	unmeasured := func(_ string, call func()) { call() }
	b.runFor(2*time.Second, unmeasured) // until the request is done
	if b.logged == 0 || b.committed == 0 {
		t.Fatalf("%d entries, %d commits", b.logged, b.committed)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	const periods = 10
	var before, after runtime.MemStats
	mallocs := map[string]uint64{}
	b.runFor(periods*p.Tasks[0].Period, func(name string, call func()) {
		runtime.ReadMemStats(&before)
		call()
		runtime.ReadMemStats(&after)
		mallocs[name] += after.Mallocs - before.Mallocs
	})
	for name, n := range mallocs {
		// the runtime itself may allocate a few times
		if n >= periods && !slices.Contains(p.Topology.Managers.Nodes, name) {
			t.Errorf("%s allocated %d times in %d cycles", name, n, periods)
		}
	}
	live := liveHeap()
	b.runFor(1000*p.Tasks[0].Period, unmeasured)
	if growth := liveHeap() - live; growth > 32<<10 {
		t.Errorf("the heap grew by %d bytes", growth)
	}
	runtime.KeepAlive(b)
}

func TestAWrongClockIsDetectedOnAServiceAndInAnyBank(t *testing.T) {
	p := managedPlan(t)
	for _, c := range p.Channels {
		id, period := c.ArrivesAs(), p.Tasks[0].Period
		if c.Task != "" {
			id += servicespec.Banks - 1
		} else if strings.HasPrefix(c.Pipe, servicespec.Management) {
			period = p.Services[0].Period
		}
		for off, want := range map[time.Duration]int{0: 0, taiOffset: 1} {
			warnings := 0
			w := newFirstFrameClockCheck(p, func(string) { warnings++ })
			f := fragment.Fragment{Stamp: start, Cycle: uint32((start + off) / period), Total: 1, Data: []byte{1}}
			w.observe(fragment.Encode(make([]byte, afdx.MaxFrame), afdx.Header{VL: id}, &f), start)
			if warnings != want {
				t.Fatalf("%d warnings on vl %d, from a clock that is %v off", warnings, id, off)
			}
		}
	}
}
