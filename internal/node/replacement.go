package node

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
)

// An eager protocol executes on a faulty sensor's values too. If a step on one hangs, or ends its
// program, that sensor's execution gets a new controller. While it has none, the replica treats the
// sensor's values as missing, which the protocol must tolerate of a faulty sensor anyway.

const (
	// MaxAbandoned is how many controllers of one sensor's execution may be stuck at once. Go cannot
	// end a goroutine, so after that the sensor is left out until one of them returns.
	MaxAbandoned = 4
	// A sensor whose values hang twice in a row is left out for minRestCycles. Each further
	// time multiplies that by restGrowth, up to maxRestCycles.
	minRestCycles = 4
	restGrowth    = 4
	maxRestCycles = 64
	// spareCloseTimeout is how long a node that stops waits for a controller that is being created.
	spareCloseTimeout = 2 * time.Second
)

// replacement is an eager execution's progress in replacing its controller.
type replacement struct {
	abandoned  []*watchdog.Controller // those whose last call has not returned
	spare      chan spare             // nil unless a controller has been ordered
	restCycles int                    // for how many more cycles the sensor is left out
	nextRest   int                    // restCycles after the next replacement
	warnedFull bool                   // the user has been told that MaxAbandoned was reached
}

type spare struct {
	controller *watchdog.Controller
	err        error
}

// prepareReplacement follows an execution. After a first hang it orders a controller at once, so that a
// sensor with one bad value takes part again in the next cycle. A program costs too much to start on suspicion.
func (e *stepRunner) prepareReplacement(x *execution) {
	switch {
	case x.err == nil:
		x.nextRest = 0
	case e.slot > 0 && x.nextRest == 0 && x.controller.Stuck() && !x.controller.IsProgram():
		e.orderSpare(x)
	}
}

func (e *stepRunner) orderSpare(x *execution) {
	if x.spare != nil {
		return
	}
	delivery := make(chan spare, 1)
	x.spare = delivery
	e.background(func() {
		controller, _, err := e.newController()
		delivery <- spare{controller, err}
	})
}

// replaceControllers runs before an eager protocol's cycle, even if the replica is silent.
func (r *replicaRole) replaceControllers(cycle int64) {
	r.stepRunner.wait()
	r.warnAboutExecutions(cycle - 1)
	for sensor, x := range r.stepRunner.executions {
		stats := &r.receivers[inputRound].senders[sensor].stats
		x.restCycles = max(0, x.restCycles-1)
		abandons := x.controller != nil && !x.controller.Usable() && !x.controller.JustOverdue()
		if abandons {
			r.abandonController(cycle-1, sensor)
		}
		if x.controller == nil {
			r.takeSpare(cycle, sensor)
		}
		if abandons || x.controller == nil || x.restCycles > 0 {
			stats.hungCycles++
		}
	}
}

func (r *replicaRole) abandonController(cycle int64, sensor int) {
	x := r.stepRunner.executions[sensor]
	failure := errors.New("ended the program")
	if x.controller.Stuck() {
		failure = watchdog.ErrTimeout
	}
	r.warnOnce("controller for "+r.Sensors[sensor], cycle,
		fmt.Errorf("a step on that sensor's value %w, so the controller is replaced", failure))
	x.controller.Abandon(r.stepRunner.background)
	x.abandoned = append(x.abandoned, x.controller)
	x.controller = nil
	x.restCycles = x.nextRest
	x.nextRest = min(max(restGrowth*x.nextRest, minRestCycles), maxRestCycles)
}

// takeSpare gives an execution a new controller, if it may have one and one is ready.
func (r *replicaRole) takeSpare(cycle int64, sensor int) {
	x := r.stepRunner.executions[sensor]
	x.abandoned = slices.DeleteFunc(x.abandoned, (*watchdog.Controller).Gone)
	if len(x.abandoned) >= MaxAbandoned {
		if !x.warnedFull {
			x.warnedFull = true
			r.warnOnce("controllers for "+r.Sensors[sensor], cycle,
				fmt.Errorf("%d are stuck, so that sensor is left out until one returns", MaxAbandoned))
		}
		return
	}
	if x.restCycles > minRestCycles {
		return
	}
	r.stepRunner.orderSpare(x)
	select {
	case s := <-x.spare:
		x.controller, x.spare = s.controller, nil
		if s.err != nil {
			r.warnOnce("new controller", cycle, s.err)
			x.restCycles = maxRestCycles
		}
	default:
	}
}

// leaveOutUnexecutable removes the values on which no controller can execute in this cycle.
func (e *stepRunner) leaveOutUnexecutable(values [][]byte) {
	for sensor, x := range e.executions {
		if x.controller == nil || x.restCycles > 0 || !x.controller.Usable() {
			values[sensor] = nil
		}
	}
}

// Close closes an eager execution's controller, and its spare.
func (x *execution) Close() (err error) {
	if x.controller != nil {
		err = x.controller.Close()
	}
	if x.spare == nil {
		return err
	}
	select {
	case s := <-x.spare:
		if s.err == nil {
			err = errors.Join(err, s.controller.Close())
		}
	case <-time.After(spareCloseTimeout):
	}
	return err
}
