package sim_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

// observedApp calls executed for each execution. The simulator runs one execution at a time.
type observedApp struct {
	builtin.App
	executed func(task string)
}

func (a observedApp) Controller(task replica.Task) (replica.Controller, error) {
	inner, err := a.App.Controller(task)
	return observedController{inner, func() { a.executed(task.Name) }}, err
}

type observedController struct {
	replica.Controller
	executed func()
}

func (c observedController) Step(input, output []byte) error {
	c.executed()
	return c.Controller.Step(input, output)
}

func TestTasksThatShareOneCoreExecuteInTurn(t *testing.T) {
	loop := capsuleLoop
	loop.Adjust = func(topo *topology.Topology, task *topology.Task) {
		topo.Schedule.Cores = 1
		task.Period = 40 * time.Millisecond
		task.Deadline = 40 * time.Millisecond
		for i := range 3 {
			another := topo.Tasks[0]
			another.Name = fmt.Sprint("loop", i)
			topo.Tasks = append(topo.Tasks, another)
		}
	}
	p := route(t, loop)
	wantClean(t, simulate(t, p, 100, 1, "s1:equivocate", "r1:lie"))

	// Without offsets, each replica would execute all four at one instant.
	var order []string
	app := observedApp{executed: func(task string) { order = append(order, task) }}
	_, err := sim.Run(t.Context(), sim.Config{
		Plan:   p,
		Run:    newRun(t, p, 5, nil),
		Apps:   node.Apps{Tasks: []replica.App{app}},
		Record: func(*record.Event) {},
	})
	if err != nil {
		t.Fatal(err)
	}
	if len(order) != 5*4*3 {
		t.Fatal(order)
	}
	for i, task := range order {
		if task != order[i/3*3] {
			t.Fatalf("the three replicas did not execute one task together: %v", order)
		}
	}
}
