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

// barrierApp measures concurrency: each execution waits, up to a timeout, until three are running.
type barrierApp struct {
	builtin.App
	allRunning                 chan struct{} // closed when three executions are running
	timeout                    time.Duration
	running, maxRunning, total atomic.Int32
}

func (a *barrierApp) Controller(task replica.Task) (replica.Controller, error) {
	inner, err := a.App.Controller(task)
	return barrierController{inner, a}, err
}

type barrierController struct {
	replica.Controller
	app *barrierApp
}

func (c barrierController) Step(input, output []byte) error {
	a := c.app
	a.total.Add(1)
	running := a.running.Add(1)
	for highest := a.maxRunning.Load(); running > highest; highest = a.maxRunning.Load() {
		a.maxRunning.CompareAndSwap(highest, running)
	}
	if running == 3 {
		close(a.allRunning)
	}
	select {
	case <-a.allRunning:
	case <-time.After(a.timeout):
	}
	defer a.running.Add(-1)
	return c.Controller.Step(input, output)
}

// runOneCycle gives an IGOR replica a value from each of its three sensors.
func runOneCycle(t *testing.T, cores int, app *barrierApp) {
	t.Helper()
	topo, err := scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: topology.IGOR,
		Adjust: func(topo *topology.Topology, task *topology.Task) {
			topo.Schedule.Cores = cores
			task.IGOR.Broadcast = topology.OM
			// A core goes on to the next execution once a step has overrun its wcet, which none may do here.
			task.WCET, task.Period, task.Deadline = 20*time.Second, 2*time.Minute, 2*time.Minute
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
					&fragment.Fragment{Stamp: at, Cycle: uint32(run.FirstPeriod(0)), Total: len(value), Data: value})})
		}
	}
	a, err := New(Config{
		Plan:   p,
		Run:    &run,
		Name:   "r1",
		Apps:   node.Apps{Tasks: []replica.App{app}},
		Socket: h,
		Clock:  h,
		Warn:   func(message string) { t.Log(message) },
	})
	if err != nil {
		t.Fatal(err)
	}
	if err := a.Run(t.Context(), io.Discard); err != nil {
		t.Fatal(err)
	}
}

func TestEagerExecutionsRunAtTheSameTime(t *testing.T) {
	app := &barrierApp{allRunning: make(chan struct{}), timeout: 10 * time.Second}
	runOneCycle(t, 3, app)
	if app.maxRunning.Load() != 3 {
		t.Fatalf("%d ran at once", app.maxRunning.Load())
	}
}

func TestEagerExecutionsTakeTurnsOnOneCore(t *testing.T) {
	app := &barrierApp{allRunning: make(chan struct{}), timeout: 10 * time.Millisecond}
	runOneCycle(t, 1, app)
	if app.maxRunning.Load() != 1 || app.total.Load() != 3 {
		t.Fatalf("%d of %d ran at once", app.maxRunning.Load(), app.total.Load())
	}
}
