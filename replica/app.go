// Package replica is what a control application implements to run under xtplan.
// The same App runs in the simulator, in the lab and on real hosts, under every
// protocol. Pass it to cmd.Main, and name it as a task's app in the topology.
//
// An App has three kinds of part: [Sensor], [Controller] and [Actuator]. The
// calls to one part never overlap, but different parts run side by side. A part
// that is also an [io.Closer] is closed when its node ends.
//
// A call fails if it returns an error, panics or takes too long. A sensor then
// sends nothing in that cycle, and a replica goes silent until it has its
// peers' state. The node carries on with its other work.
package replica

import (
	"fmt"
	"time"
)

// App makes the parts of a control loop. A task picks its app by name. A node
// asks only for the parts that it plays. An error keeps the run from starting.
type App interface {
	Name() string
	// Sensor makes the sensor with that index in the task's list.
	Sensor(task Task, index int) (Sensor, error)
	// Controller makes a controller in its initial state. A replica may ask for
	// several, to execute on them at once, so they must share nothing that changes.
	Controller(task Task) (Controller, error)
	// Actuator makes the actuator with that index in the task's list.
	Actuator(task Task, index int) (Actuator, error)
}

// Task is what an app is told of the loop that it serves. Every buffer that
// the app is given has exactly the size named here, and is only lent to it.
type Task struct {
	Name string
	// Period is the topology's, even where the lab has to run more slowly.
	Period      time.Duration
	Sensors     int
	SensorBytes int
	OutputBytes int
	StateBytes  int
}

// Need returns an error that says what to write in the topology, unless the
// task has these sizes.
func (t Task) Need(sensorBytes, outputBytes, stateBytes int) error {
	if t.SensorBytes == sensorBytes && t.OutputBytes == outputBytes && t.StateBytes == stateBytes {
		return nil
	}
	return fmt.Errorf("it needs sensor_bytes: %d, output_bytes: %d and state_bytes: "+
		"%d, but the topology has %d, %d and %d",
		sensorBytes, outputBytes, stateBytes, t.SensorBytes, t.OutputBytes, t.StateBytes)
}

// Sensor produces one value in each cycle.
type Sensor interface {
	// Read fills value. Cycles count from 0 at the start of the run.
	Read(cycle int64, value []byte) error
}

// Controller is the replicated state machine. It must be deterministic: its
// output and next state may depend on its state and input, and on nothing else.
// Every Step comes between a Restore and a Save, and its result may be thrown
// away, so it must have no other effect.
type Controller interface {
	// Step executes one cycle and fills output. The input may come from a faulty
	// sensor, so any bytes are possible. Bad input is no reason for an error: if
	// Step fails on all replicas, they start again from the initial state.
	Step(input, output []byte) error
	// Save writes the whole state.
	Save(state []byte)
	// Restore replaces the whole state with one that Save wrote.
	Restore(state []byte)
}

// Selector is a Controller with a source selection of its own. Others get the
// middle value; see [Ordered].
type Selector interface {
	// Select gives the index of the value to execute on, or -1 to skip the cycle.
	// Values has one element for each sensor, nil where none came, and at least
	// one that is not nil. Select must be deterministic. It may read the
	// controller's state; changes to that are thrown away. An index that is out
	// of range, or of a missing value, counts as that of the middle value.
	Select(values [][]byte) (int, error)
}

// Actuator receives the voted output.
type Actuator interface {
	// Act is called at most once in a cycle, as soon as a quorum agrees.
	Act(cycle int64, output []byte) error
}

// Ordered is an App whose sensor values lie on a scale. The middle value is
// then taken on that scale, and the report checks that the selected one lay
// within the correct sensors' range. Other apps' values are ordered as strings
// of bytes.
type Ordered interface {
	// Rank places a value on the scale. It must accept any bytes, and return at
	// once: it has no time limit. NaN ranks lowest.
	Rank(value []byte) float64
}
