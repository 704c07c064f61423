// Package replica defines the interfaces that a control application implements to run
// under xtplan. The same [App] runs in the simulator, in the lab and on real hosts,
// with every agreement protocol.
//
// To run your own application, implement App, pass it to cmd.Main, and put its name in
// the app key of a task in the topology.
//
// # What happens in a cycle
//
//  1. Each [Sensor] reads a value, which is sent to the task's replicas.
//  2. The replicas agree on the values and select one: by default the median (see
//     [Ordered]), or else the one that a [Selector] picks. A [Screener] can reject
//     values first, and a [Fuser] can combine them field by field instead.
//  3. On each replica, a [Controller] computes an output from that input.
//  4. Each [Actuator] receives the output on which a quorum of replicas agrees.
//
// # Concurrency and lifetime
//
// The methods of one sensor, controller or actuator are never called concurrently,
// but different ones do run concurrently. Any of them that implements [io.Closer] is
// closed when its node stops.
//
// # Failures
//
// A call fails if it returns an error, panics or exceeds its time limit. A failed sensor
// sends nothing in that cycle. A replica whose controller fails sends no output until
// it has received the state from its peers. The node continues with its other work.
package replica

import (
	"fmt"
	"time"
)

// App creates the components of a control loop. Each node creates only the components
// that its roles need. If a method returns an error, the run does not start.
type App interface {
	// Name returns the name by which a task's app key in the topology selects this App.
	Name() string
	// Sensor creates the sensor at index in the task's list of sensors.
	Sensor(task Task, index int) (Sensor, error)
	// Controller creates a controller in its initial state. A replica may create
	// several and run them concurrently, so they must not share mutable state.
	// Under igor it also creates them during the run, to replace one that hangs.
	Controller(task Task) (Controller, error)
	// Actuator creates the actuator at index in the task's list of actuators.
	Actuator(task Task, index int) (Actuator, error)
}

// Task describes the control loop that an App is running, as configured in the topology.
// Every buffer passed to the app has exactly the size given here, and must not be kept
// after the call returns.
type Task struct {
	// Name is the task's name in the topology.
	Name string
	// Period is the length of a cycle. It is always the value from the topology,
	// even when the lab slows the run down.
	Period time.Duration
	// Sensors is the number of redundant sensors. It is 1 for a task that follows another, whose
	// input is that task's output. It has no sensor, and nothing is screened, ranked, selected or fused.
	Sensors int
	// SensorBytes is the size of a sensor value, and so of a controller's input.
	SensorBytes int
	// OutputBytes is the size of a controller's output.
	OutputBytes int
	// StateBytes is the size of a controller's saved state.
	StateBytes int
}

// Need checks that the task has the buffer sizes that the app requires. If it does
// not, the error tells the user which values to put in the topology.
func (t Task) Need(sensorBytes, outputBytes, stateBytes int) error {
	if t.SensorBytes == sensorBytes && t.OutputBytes == outputBytes && t.StateBytes == stateBytes {
		return nil
	}
	return fmt.Errorf(
		"it needs sensor_bytes: %d, output_bytes: %d and state_bytes: %d, but the topology has %d, %d and %d",
		sensorBytes, outputBytes, stateBytes, t.SensorBytes, t.OutputBytes, t.StateBytes)
}

// Sensor produces one value in each cycle.
type Sensor interface {
	// Read fills value with the reading for cycle. Cycles count from 0 at the start of the run.
	Read(cycle int64, value []byte) error
}

// Controller is the replicated state machine. It must be deterministic: its output
// and next state may depend only on its current state and its input. Every Step comes
// between a Restore and a Save, and its result may be discarded, so Step must have no
// side effects.
type Controller interface {
	// Step executes one cycle and fills output. The input may come from a faulty
	// sensor, so Step must handle arbitrary bytes. Do not return an error for bad
	// input: if Step fails on all replicas, they restart from the initial state.
	Step(input, output []byte) error
	// Save writes the controller's complete state into state.
	Save(state []byte)
	// Restore replaces the controller's complete state with one that Save wrote.
	Restore(state []byte)
}

// Selector is an optional interface for a [Controller] that does its own source
// selection. Without it, the controller's input is the median value; see [Ordered].
type Selector interface {
	// Select returns the index of the value to pass to Step, or -1 to skip the cycle.
	// The slice has one element for each sensor, which is nil if the sensor's value
	// is missing. At least one element is not nil.
	//
	// Select must be deterministic. It may read the controller's state, but any
	// change to the state is discarded. If the index is out of range or refers to
	// a missing value, the median value is used.
	Select(values [][]byte) (int, error)
}

// Actuator receives the output on which the replicas agree.
type Actuator interface {
	// Act is called at most once in a cycle, as soon as a quorum of replicas has
	// sent the same output.
	Act(cycle int64, output []byte) error
}

// TimedActuator is an optional interface for an [Actuator] that needs to know when its
// output arrived, such as one that drives a simulated plant.
type TimedActuator interface {
	// ActAt is called instead of Act. The latency runs from the start of the cycle until the
	// quorum was complete, on the actuator's clock. If the lab lengthens the period, the
	// latency is scaled back, so that it is the same share of [Task.Period].
	ActAt(cycle int64, latency time.Duration, output []byte) error
}

// Ordered is an optional interface for an [App] whose sensor values have a numeric order.
// The median is then taken in that order, and the report checks that the selected value's rank
// lay within the range of the correct sensors. Without it, values are compared as byte strings.
// A rank protects one number of a value; for the others, see [Fuser] and [Vector].
type Ordered interface {
	// Rank returns the number by which value is sorted. NaN sorts lowest. Rank must
	// handle arbitrary bytes, and must not block, because no time limit guards it.
	Rank(value []byte) float64
}
