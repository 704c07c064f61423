// Package replica is what a control application implements to run under xtplan.
// The same App runs in the simulator, in the lab and on real hosts.
package replica

import "time"

// App makes the parts of a control loop. A task picks its app by name. A node
// asks only for the parts that it plays, once for each task.
type App interface {
	Name() string
	// Sensor makes the sensor with that index in the task's list.
	Sensor(task Task, index int) (Sensor, error)
	// Controller makes a controller in its initial state.
	Controller(task Task) (Controller, error)
	// Actuator makes the actuator with that index in the task's list.
	Actuator(task Task, index int) (Actuator, error)
}

// Task is what an app is told of the loop that it serves. Every buffer that
// the app is given has exactly the size named here, and is only lent to it.
type Task struct {
	Name        string
	Period      time.Duration
	SensorBytes int
	OutputBytes int
	StateBytes  int
}

// Sensor produces one value in each cycle.
type Sensor interface {
	// Read fills value. Cycles count from 0 at the start of the run.
	Read(cycle int64, value []byte)
}

// Controller is the replicated state machine. It must be deterministic: its
// output and next state may depend on its state and input, and on nothing else.
type Controller interface {
	// Step executes one cycle and fills output. The input may come from a
	// faulty sensor, so any bytes are possible.
	Step(input, output []byte)
	// Save writes the whole state.
	Save(state []byte)
	// Restore replaces the whole state with one that Save wrote.
	Restore(state []byte)
}

// Actuator receives the voted output.
type Actuator interface {
	// Act is called at most once in a cycle, as soon as a quorum agrees.
	Act(cycle int64, output []byte)
}

// Ordered is an App whose sensor values lie on a scale. Replicas then select
// the middle value on that scale, and the report checks that it lay within the
// correct sensors' range. Other apps' values are ordered as strings of bytes.
type Ordered interface {
	// Rank places a value on the scale. It must accept any bytes; NaN ranks lowest.
	Rank(value []byte) float64
}
