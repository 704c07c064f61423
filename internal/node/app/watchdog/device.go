package watchdog

import (
	"errors"
	"time"

	"github.com/xtplan/xtplan/internal/node/app/fields"
	"github.com/xtplan/xtplan/replica"
)

// Build calls one of an app's constructors. It turns a panic or a nil result into an error.
func Build[P comparable](constructor func() (P, error)) (part P, err error) {
	defer Recover(&err)
	var none P
	if part, err = constructor(); err == nil && part == none {
		err = errors.New("its constructor returned nil without an error")
	}
	return part, err
}

// Device wraps an app's sensor or actuator with a watchdog.
type Device struct {
	*worker
	// Fields is what the app declares of a sensor's values.
	Fields  []fields.Field
	ranker  func(value []byte) (float64, error) // may be nil
	rank    float64
	cycle   int64
	latency time.Duration
	buffer  []byte
	call    func() error
}

// NewSensor creates an app's sensor. Use the Read method of the result.
func NewSensor(app replica.App, task replica.Task, index int, limits Limits) (*Device, error) {
	sensor, err := Build(func() (replica.Sensor, error) { return app.Sensor(task, index) })
	if err != nil {
		return nil, err
	}
	d := &Device{worker: newWorker(sensor, limits), buffer: make([]byte, task.SensorBytes)}
	options, declared, err := optionsOf(app, task, sensor)
	if err != nil {
		return nil, errors.Join(err, d.Close())
	}
	d.Fields, d.ranker = declared, options.Rank
	d.call = func() error {
		err := sensor.Read(d.cycle, d.buffer)
		if err == nil && d.ranker != nil {
			d.rank, err = d.ranker(d.buffer)
		}
		return err
	}
	return d, nil
}

// NewActuator creates an app's actuator. Use the Act method of the result.
func NewActuator(app replica.App, task replica.Task, index int, limits Limits) (*Device, error) {
	actuator, err := Build(func() (replica.Actuator, error) { return app.Actuator(task, index) })
	if err != nil {
		return nil, err
	}
	d := &Device{worker: newWorker(actuator, limits), buffer: make([]byte, task.OutputBytes)}
	d.call = func() error { return actuator.Act(d.cycle, d.buffer) }
	if timed, ok := actuator.(replica.TimedActuator); ok {
		d.call = func() error { return timed.ActAt(d.cycle, d.latency, d.buffer) }
	}
	return d, nil
}

// Read returns the sensor's value, which is valid until the next call.
func (d *Device) Read(cycle int64) ([]byte, error) {
	if err := d.acquireBuffers(); err != nil {
		return nil, err
	}
	d.cycle = cycle
	if err := d.runCall(d.call, d.Call); err != nil {
		return nil, err
	}
	return d.buffer, nil
}

// Rank returns the rank of the value that Read has just returned, if the sensor itself gives one.
func (d *Device) Rank() (rank float64, ok bool) { return d.rank, d.ranker != nil }

// Act passes an output to the actuator. It keeps no reference to output.
func (d *Device) Act(cycle int64, latency time.Duration, output []byte) error {
	if err := d.acquireBuffers(); err != nil {
		return err
	}
	d.cycle, d.latency = cycle, latency
	copy(d.buffer, output)
	return d.runCall(d.call, d.Call)
}
