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

// hookedApp is the built-in app with hooks in its controllers. Controllers are
// numbered from 1 in order of creation, and each counts its steps from 1.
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
	c.steps++
	if c.app.step != nil {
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

// wantMasked requires correct outputs and the given number of warnings, the
// first of which must contain the given text.
func (o outcome) wantMasked(t *testing.T, warnings int, text string) {
	t.Helper()
	if o.Disagreements+o.WrongOutputs+o.MissedOutputs > 0 {
		t.Fatalf("%d disagreements, %d wrong and %d missed outputs", o.Disagreements, o.WrongOutputs, o.MissedOutputs)
	}
	if len(o.warnings) != warnings {
		t.Fatalf("got the warnings %q, want %d", o.warnings, warnings)
	}
	if warnings > 0 && !strings.Contains(o.warnings[0], text) {
		t.Fatalf("the first warning %q does not contain %q", o.warnings[0], text)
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
			o.wantMasked(t, 1, c.warning)
			if o.LateCycles > 0 {
				t.Errorf("the host is blamed for %d cycles", o.LateCycles)
			}
			want := checker.Recovery{Node: "r1", Cause: c.cause, From: 4, Rejoined: 6, Source: record.CausePeers}
			if len(o.Recoveries) != 3 || o.Recoveries[0] != want {
				t.Errorf("%s: got the recoveries %+v, want 3 starting with %+v", protocol, o.Recoveries, want)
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
	o.wantMasked(t, 1, "timed out")
	if !slices.Equal(o.Recoveries, []checker.Recovery{{Node: "r1", Cause: "app timed out", From: 4}}) {
		t.Fatalf("%+v", o.Recoveries)
	}
}

func TestUnderIGORAPanicOnAValueThatIsNotSelectedCostsNothing(t *testing.T) {
	var panicked atomic.Bool
	app := &zeroInputApp{hookedApp{step: func(_, _ int, input, _ []byte) error {
		if input[0] == 0 {
			panicked.Store(true)
			panic("division by zero")
		}
		return nil
	}}}
	o := runApp(t, topology.IGOR, app)
	if !panicked.Load() {
		t.Fatal("no controller executed on the zero input")
	}
	if len(o.Recoveries) > 0 {
		t.Fatalf("got the recoveries %+v, want none", o.Recoveries)
	}
	if o.MissedOutputs+o.Disagreements > 0 {
		t.Fatalf("%d missed outputs and %d disagreements", o.MissedOutputs, o.Disagreements)
	}
}

// zeroInputApp's first sensor reads zeros.
type zeroInputApp struct{ hookedApp }

type zeroSensor struct{}

func (zeroSensor) Read(int64, []byte) error { return nil }

func (a *zeroInputApp) Sensor(task replica.Task, index int) (replica.Sensor, error) {
	if index == 0 {
		return zeroSensor{}, nil
	}
	return a.App.Sensor(task, index)
}

func TestANondeterministicControllerMissesEveryOutput(t *testing.T) {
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
		o.wantMasked(t, 0, "")
		third, commits := map[int64]record.Digest{}, 0
		for _, e := range o.events {
			if e.Kind == record.Sensed && e.Node == "s3" {
				third[e.Cycle] = e.Input
			} else if e.Kind == record.Committed {
				commits++
				if e.Input != third[e.Cycle] {
					t.Fatalf("%s: %+v", protocol, e)
				}
			}
		}
		if commits < 90 {
			t.Fatalf("%s: %d commits", protocol, commits)
		}
	}
}

func TestAnInvalidSelectionFallsBackOnTheMedian(t *testing.T) {
	for _, index := range []int{-2, 0, 3} {
		o := runApp(t, topology.CrossTalk, &hookedApp{selection: func([][]byte) (int, error) {
			return index, nil
		}}, "s1:crash")
		o.wantMasked(t, 3, fmt.Sprint("no value with index ", index))
	}
}

func TestEveryControllerIsClosedOnce(t *testing.T) {
	app := &hookedApp{}
	runApp(t, topology.CrossTalk, app, "r1:crash:5-9", "r2:twin:20-25")
	if app.made.Load() != 5 || app.closed.Load() != 5 {
		t.Fatalf("%d made, %d closed", app.made.Load(), app.closed.Load())
	}
}
