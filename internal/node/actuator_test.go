package node_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/app/builtin"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

// stopwatch is an app whose actuator keeps the latencies that it is given.
type stopwatch struct {
	builtin.App
	latencies []time.Duration
}

func (*stopwatch) Name() string                                           { return "stopwatch" }
func (s *stopwatch) Actuator(replica.Task, int) (replica.Actuator, error) { return s, nil }
func (*stopwatch) Act(int64, []byte) error                                { return errors.ErrUnsupported }

func (s *stopwatch) ActAt(_ int64, latency time.Duration, _ []byte) error {
	s.latencies = append(s.latencies, latency)
	return nil
}

func TestATimedActuatorIsToldWhenItsQuorumArrived(t *testing.T) {
	for _, stretch := range []time.Duration{1, 2} {
		p := threeSwitches(t, topology.CrossTalk)
		task := &p.Topology.Tasks[0]
		task.App = "stopwatch"
		run := record.Run{Start: start, Cycles: 1, Tasks: []record.Task{{
			Task: p.Tasks[0], PlannedPeriod: task.Period / stretch, Sensors: task.Sensors, Actuators: task.Actuators,
		}}}
		app, r := &stopwatch{}, &rig{}
		apps := node.Apps{Tasks: []replica.App{app}}
		var err error
		r.Node, err = node.New(node.Config{Plan: p, Run: &run, Name: "s1", Host: r, Apps: apps})
		if err != nil {
			t.Fatal(err)
		}
		sent := p.Tasks[0].Round(plan.Output).Send.From
		quorum := sent + 200*time.Microsecond
		r.runTo(start + sent)
		r.Receive(frameOf(p, "r1", "A", 1, 0, []byte("rightly.")), start+sent)
		r.Receive(frameOf(p, "r2", "A", 1, 0, []byte("rightly.")), start+quorum)
		if want := []time.Duration{quorum / stretch}; !slices.Equal(app.latencies, want) {
			t.Errorf("with the period %d times as long as planned, got latencies %v, want %v",
				int(stretch), app.latencies, want)
		}
	}
}
