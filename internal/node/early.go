package node

import (
	"errors"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/protocol/crosstalk"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// earlyDecider drives the part of a replica's cycle that has no fixed times if its task decides
// early: the decision, the execution and the output.
type earlyDecider struct {
	*replicaRole
	sensors []gatedSensor

	mayDecide bool          // the cycle's core is reserved, and no decision has been made
	outputDue time.Duration // when the execution's time is up, or Never
	committed bool          // this cycle's commit has been recorded
}

// gatedSensor is a sensor's window, and the last plane on which the sensor has a channel.
type gatedSensor struct {
	window    *crosstalk.Window
	lastPlane int
}

// addEarlyDecider creates the receiver of the sensors' round, and returns the replica's steps in one cycle.
func (r *replicaRole) addEarlyDecider() ([]step, error) {
	if !r.spec.Properties().CanDecideEarly || r.outputRound != inputRound+1 {
		return nil, errors.New("the task's protocol cannot decide early; route the topology again")
	}
	e := &earlyDecider{replicaRole: r, outputDue: Never}
	inputs := r.newReceiver(inputRound, r.Sensors, e.newInbox)
	inputs.onCompleteOnAnyPlane = e.decideIfCertain
	r.receivers[inputRound] = inputs
	r.node.earlyDeciders = append(r.node.earlyDeciders, e)

	closes := r.Rounds[inputRound].Receive.To
	ends := max(closes, r.Execute.To)
	steps := []step{{min(r.Execute.From, closes), e.open}, {closes, e.closeWindow}, {ends, e.endExecution}}
	if r.hasStateRound() {
		ends = max(ends, r.Rounds[r.outputRound+1].Receive.To)
		steps = append(steps,
			step{ends, r.compareStates}, step{ends, func(int64) { r.receivers[r.outputRound+1].nextCycle() }})
	}
	return steps, nil
}

// newInbox creates the inbox of the next sensor.
func (e *earlyDecider) newInbox() protocol.Inbox {
	name := e.Sensors[len(e.sensors)]
	inbox := e.newSensorInbox()
	var s gatedSensor
	s.window, _ = inbox.(*crosstalk.Window)
	for _, c := range e.node.Plan.Channels {
		if c.Task == e.Name && c.Source == name && c.Kind == plan.Agreement {
			s.lastPlane = max(s.lastPlane, afdx.PlaneIndex(c.Plane))
		}
	}
	e.sensors = append(e.sensors, s)
	return inbox
}

func (s gatedSensor) isUncertain() bool { return s.window == nil || !s.window.Settled(s.lastPlane) }

// open allows a decision. The previous cycle has ended by now, but frames may have come before.
func (e *earlyDecider) open(int64) {
	e.mayDecide = true
	e.committed = false
	e.commit = record.Commit{}
	e.decideIfCertain(e.Execute.From)
}

// decideIfCertain applies the rule of early decision, at a time that counts from the start of the cycle.
func (e *earlyDecider) decideIfCertain(at time.Duration) {
	if e.mayDecide && !slices.ContainsFunc(e.sensors, gatedSensor.isUncertain) {
		e.execute(max(at, e.Execute.From))
	}
}

// execute selects the input from what has arrived, and starts the execution.
func (e *earlyDecider) execute(at time.Duration) {
	e.mayDecide = false
	cycle := e.role.cycle
	if !e.silent {
		e.beginCycle(cycle)
	}
	if e.silent { // selecting can silence it too
		return
	}
	e.commit.Early = e.Rounds[inputRound].Receive.To - at
	e.stepRunner.start(cycle, e.machine.Executions())
	leaves := max(at+time.Duration(e.spec.Repeats)*e.wcet, e.Rounds[e.outputRound].Send.From)
	leaves = min(leaves, protospec.LastSend(&e.Task.Task, e.outputRound))
	e.outputLead = protospec.LastSend(&e.Task.Task, e.outputRound) - leaves
	e.outputDue = e.start(cycle) + leaves
}

// closeWindow decides, if that has not happened. Otherwise it checks that waiting would have given the same values.
func (e *earlyDecider) closeWindow(cycle int64) {
	if e.mayDecide {
		e.execute(e.Rounds[inputRound].Receive.To)
	} else if e.commit.Early > 0 {
		for i, s := range e.sensors {
			if s.window.Overturned(s.lastPlane) {
				e.record(record.NewOverturned(cycle, e.Sensors[i]))
			}
		}
	}
	e.receivers[inputRound].nextCycle()
}

// sendOutput commits the execution, and sends its output.
func (e *earlyDecider) sendOutput() {
	e.outputDue = Never
	e.stepRunner.wait()
	if !e.silent {
		e.decide(e.role.cycle)
	}
	if !e.silent {
		e.recordCycle(e.role.cycle)
		e.committed = true
	}
}

// endExecution runs at the latest time for an output. The state does not leave with an early
// output, because its window does not open sooner.
func (e *earlyDecider) endExecution(cycle int64) {
	if e.hasStateRound() {
		e.sendState(cycle)
	}
	if !e.committed {
		e.skipCycle(cycle)
	}
}
