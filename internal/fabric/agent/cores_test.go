package agent

import (
	"io"
	"sync/atomic"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

// meetingApp's executions each wait a while for the others to begin.
type meetingApp struct {
	builtin.App
	met            chan struct{} // closed when three are under way
	patience       time.Duration
	now, most, all atomic.Int32
}

func (a *meetingApp) Controller(task replica.Task) (replica.Controller, error) {
	inner, err := a.App.Controller(task)
	return meetingController{inner, a}, err
}

type meetingController struct {
	replica.Controller
	app *meetingApp
}

func (c meetingController) Step(input, output []byte) error {
	a := c.app
	a.all.Add(1)
	now := a.now.Add(1)
	for most := a.most.Load(); now > most; most = a.most.Load() {
		a.most.CompareAndSwap(most, now)
	}
	if now == 3 {
		close(a.met)
	}
	select {
	case <-a.met:
	case <-time.After(a.patience):
	}
	defer a.now.Add(-1)
	return c.Controller.Step(input, output)
}

// runOneCycle gives an IGOR replica a value from each of its three sensors.
func runOneCycle(t *testing.T, cores int, app *meetingApp) {
	t.Helper()
	topo, err := scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: topology.IGOR,
		Adjust: func(topo *topology.Topology, task *topology.Task) {
			topo.Schedule.Cores = cores
			task.IGOR.Broadcast = topology.OM
		}}.Topology()
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	run := record.NewRun(p, p, "hosts", 1)
	run.Start = start
	h := &fakeHost{now: start - time.Second}
	at := run.CycleStart(0, 0)
	for _, c := range p.Channels {
		if c.Kind == plan.Input {
			value := make([]byte, topo.Tasks[0].SensorBytes)
			h.arrivals = append(h.arrivals, arrival{at + time.Millisecond,
				fragment.Encode(make([]byte, afdx.MaxFrame), afdx.Header{VL: c.ArrivesAs()},
					&fragment.Fragment{Stamp: at, Cycle: uint32(run.First(0)), Total: len(value), Data: value})})
		}
	}
	a, err := New(Config{
		Plan:   p,
		Run:    &run,
		Name:   "r1",
		Apps:   node.Apps{Tasks: []replica.App{app}},
		Socket: h,
		Clock:  h,
		Warn: func(
			w string,
		) {
			t.Log(w)
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := a.Run(t.Context(), io.Discard); err != nil {
		t.Fatal(err)
	}
}

func TestEagerExecutionsRunAtTheSameTime(t *testing.T) {
	app := &meetingApp{met: make(chan struct{}), patience: 10 * time.Second}
	if runOneCycle(t, 3, app); app.most.Load() != 3 {
		t.Fatalf("%d ran at once", app.most.Load())
	}
}

func TestEagerExecutionsTakeTurnsOnOneCore(t *testing.T) {
	app := &meetingApp{met: make(chan struct{}), patience: 10 * time.Millisecond}
	if runOneCycle(t, 1, app); app.most.Load() != 1 || app.all.Load() != 3 {
		t.Fatalf("%d of %d ran at once", app.most.Load(), app.all.Load())
	}
}
