package watchdog

import (
	"errors"

	"github.com/xtplan/xtplan/replica"
)

// Build calls one of an app's constructors.
func Build[P comparable](constructor func() (P, error)) (part P, err error) {
	defer Recover(&err)
	var none P
	if part, err = constructor(); err == nil && part == none {
		err = errors.New("it made neither a part nor an error")
	}
	return part, err
}

// Port is a guarded sensor or actuator.
type Port struct {
	*worker
	cycle  int64
	buffer []byte
	call   func() error
}

// NewSensor makes a Port to Read.
func NewSensor(app replica.App, task replica.Task, index int, limits Limits) (*Port, error) {
	sensor, err := Build(func() (replica.Sensor, error) { return app.Sensor(task, index) })
	if err != nil {
		return nil, err
	}
	p := &Port{worker: newWorker(sensor, limits), buffer: make([]byte, task.SensorBytes)}
	p.call = func() error { return sensor.Read(p.cycle, p.buffer) }
	return p, nil
}

// NewActuator makes a Port to Act on.
func NewActuator(app replica.App, task replica.Task, index int, limits Limits) (*Port, error) {
	actuator, err := Build(func() (replica.Actuator, error) { return app.Actuator(task, index) })
	if err != nil {
		return nil, err
	}
	p := &Port{worker: newWorker(actuator, limits), buffer: make([]byte, task.OutputBytes)}
	p.call = func() error { return actuator.Act(p.cycle, p.buffer) }
	return p, nil
}

// Read gives a value that is valid until the next call.
func (p *Port) Read(cycle int64) ([]byte, error) {
	if err := p.claim(); err != nil {
		return nil, err
	}
	p.cycle = cycle
	if err := p.do(p.call, p.Call); err != nil {
		return nil, err
	}
	return p.buffer, nil
}

// Act keeps no reference to output.
func (p *Port) Act(cycle int64, output []byte) error {
	if err := p.claim(); err != nil {
		return err
	}
	p.cycle = cycle
	copy(p.buffer, output)
	return p.do(p.call, p.Call)
}
