package sim_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/xtplan/xtplan/internal/fabric/sim"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/results/checker"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

// hookedApp is the built-in one, with hooks in its controllers. Those count
// from 1 in the order of their making, and so do their steps.
type hookedApp struct {
	builtin.App
	step         func(controller, step int, input, output []byte) error
	selection    func(values [][]byte) (int, error)
	made, closed atomic.Int32
}

type hookedController struct {
	replica.Controller
	app           *hookedApp
	number, steps int
}

type selectingController struct{ *hookedController }

func (a *hookedApp) Controller(task replica.Task) (replica.Controller, error) {
	inner, err := a.App.Controller(task)
	c := &hookedController{Controller: inner, app: a, number: int(a.made.Add(1))}
	if a.selection != nil {
		return selectingController{c}, err
	}
	return c, err
}

func (c *hookedController) Step(input, output []byte) error {
	err := c.Controller.Step(input, output)
	if c.steps++; c.app.step != nil {
		err = c.app.step(c.number, c.steps, input, output)
	}
	return err
}

func (c *hookedController) Close() error {
	c.app.closed.Add(1)
	return nil
}

func (c selectingController) Select(values [][]byte) (int, error) { return c.app.selection(values) }

type outcome struct {
	checker.Task
	warnings []string
	events   []record.Event
}

func runApp(t *testing.T, protocol topology.Protocol, app replica.App, faults ...string) (o outcome) {
	t.Helper()
	loop := capsuleLoop
	loop.Protocol = protocol
	p := route(t, loop)
	run := newRun(t, p, 30, faults)
	check := checker.New(run, nil)
	end, err := sim.Run(t.Context(), sim.Config{Plan: p, Run: run, Apps: node.Apps{Tasks: []replica.App{app}},
		Record: func(e *record.Event) {
			check.Add(e)
			o.events = append(o.events, *e)
		},
		Warn: func(_, message string) { o.warnings = append(o.warnings, message) }})
	if err != nil {
		t.Fatal(err)
	}
	o.Task = check.Finish(end).Tasks[0]
	return o
}

func (o outcome) want(t *testing.T, warnings int, warning string) {
	t.Helper()
	if o.Disagreements+o.WrongOutputs+o.MissedOutputs > 0 || len(o.warnings) != warnings ||
		warnings > 0 && !strings.Contains(o.warnings[0], warning) {
		t.Fatalf("%+v\n%q", o.Task, o.warnings)
	}
}

func TestAReplicaWhoseAppFailsGoesSilentAndRejoins(t *testing.T) {
	for _, protocol := range []topology.Protocol{topology.CrossTalk, topology.OM} {
		for _, c := range []struct {
			cause, warning string
			fail           func() error
		}{
			{"app failed", "parity error", func() error { return errors.New("parity error") }},
			{"app panicked", "apps_test.go:", func() error { panic("oops") }},
		} {
			o := runApp(t, protocol, &hookedApp{step: func(controller, step int, _, _ []byte) error {
				if controller == 1 && step%10 == 5 {
					return c.fail()
				}
				return nil
			}})
			if o.want(t, 1, c.warning); o.LateCycles > 0 {
				t.Errorf("the host is blamed for %d cycles", o.LateCycles)
			}
			if want := (checker.Recovery{
				Node: "r1", Cause: c.cause, From: 4, Rejoined: 6, Source: record.CausePeers,
			}); len(o.Recoveries) != 3 || o.Recoveries[0] != want {
				t.Errorf("%s: %+v", protocol, o.Recoveries)
			}
		}
	}
}

func TestAStepThatNeverReturnsSilencesOnlyItsReplica(t *testing.T) {
	t.Parallel()
	o := runApp(t, topology.CrossTalk, &hookedApp{step: func(controller, step int, _, _ []byte) error {
		if controller == 1 && step == 5 {
			<-t.Context().Done()
		}
		return nil
	}})
	o.want(t, 1, "timed out")
	if !slices.Equal(o.Recoveries, []checker.Recovery{{Node: "r1", Cause: "app timed out", From: 4}}) {
		t.Fatalf("%+v", o.Recoveries)
	}
}

func TestUnderIGORAPanicOnAValueThatIsNotSelectedCostsNothing(t *testing.T) {
	var poison atomic.Bool
	app := &poisonedApp{hookedApp{step: func(_, _ int, input, _ []byte) error {
		if input[0] == 0 {
			poison.Store(true)
			panic("division by zero")
		}
		return nil
	}}}
	o := runApp(t, topology.IGOR, app)
	if !poison.Load() || len(o.Recoveries) > 0 || o.MissedOutputs+o.Disagreements > 0 {
		t.Fatalf("%+v", o.Task)
	}
}

// poisonedApp's first sensor reads zeros.
type poisonedApp struct{ hookedApp }

type deadSensor struct{}

func (deadSensor) Read(int64, []byte) error { return nil }

func (a *poisonedApp) Sensor(task replica.Task, index int) (replica.Sensor, error) {
	if index == 0 {
		return deadSensor{}, nil
	}
	return a.App.Sensor(task, index)
}

func TestAControllerThatIsNotDeterministicShows(t *testing.T) {
	o := runApp(t, topology.CrossTalk, &hookedApp{step: func(controller, _ int, _, output []byte) error {
		output[0] = byte(controller)
		return nil
	}})
	if o.MissedOutputs != o.Cycles {
		t.Fatalf("%+v", o.Task)
	}
}

func TestTheAppSelectsTheSource(t *testing.T) {
	for _, protocol := range []topology.Protocol{
		topology.CrossTalk, topology.IGOR, topology.OM, topology.SM, topology.TC,
	} {
		o := runApp(t, protocol, &hookedApp{selection: func([][]byte) (int, error) { return 2, nil }})
		o.want(t, 0, "")
		third, commits := map[int64]record.Digest{}, 0
		for _, e := range o.events {
			if e.Kind == record.Sensed && e.Node == "s3" {
				third[e.Cycle] = e.Input
			} else if e.Kind == record.Committed {
				if commits++; e.Input != third[e.Cycle] {
					t.Fatalf("%s: %+v", protocol, e)
				}
			}
		}
		if commits < 90 {
			t.Fatalf("%s: %d commits", protocol, commits)
		}
	}
}

func TestASelectionOfNoValueFallsBackOnTheMiddleOne(t *testing.T) {
	for _, index := range []int{-2, 0, 3} {
		o := runApp(t, topology.CrossTalk, &hookedApp{selection: func([][]byte) (int, error) {
			return index, nil
		}}, "s1:crash")
		o.want(t, 3, fmt.Sprint("no value with index ", index))
	}
}

func TestEveryControllerIsClosedOnce(t *testing.T) {
	app := &hookedApp{}
	runApp(t, topology.CrossTalk, app, "r1:crash:5-9", "r2:twin:20-25")
	if app.made.Load() != 5 || app.closed.Load() != 5 {
		t.Fatalf("%d made, %d closed", app.made.Load(), app.closed.Load())
	}
}
