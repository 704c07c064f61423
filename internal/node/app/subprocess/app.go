// Package subprocess runs an app that is a separate program, in any language. Each sensor,
// controller and actuator is its own process, which answers requests on a Unix socket.
package subprocess

import (
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/replica"
)

type app struct{ name, command string }

// These constants are the roles that a hello request can assign to a program.
const (
	roleSensor = iota + 1
	roleController
	roleActuator
)

func (a app) Name() string { return a.name }

func (a app) Sensor(task replica.Task, index int) (replica.Sensor, error) {
	p, _, err := a.open(task, roleSensor, index, 0)
	return device{p}, err
}

func (a app) Actuator(task replica.Task, index int) (replica.Actuator, error) {
	p, _, err := a.open(task, roleActuator, index, 0)
	return device{p}, err
}

func (a app) Controller(task replica.Task) (replica.Controller, error) {
	p, initial, err := a.open(task, roleController, 0, task.StateBytes)
	return &controller{program: p, sensorBytes: task.SensorBytes, state: append([]byte{}, initial...)}, err
}

// open starts the program in one role, and returns it with the body of its reply to the hello request.
func (a app) open(task replica.Task, role, index, helloReplyBytes int) (*program, []byte, error) {
	largest := headerBytes + task.StateBytes + max(task.OutputBytes, task.Sensors*(1+task.SensorBytes))
	if largest > maxDatagram {
		return nil, nil, fmt.Errorf("the task's sizes make datagrams of %d bytes, and the maximum is %d; "+
			"write the app in Go", largest, maxDatagram)
	}
	var helloBody []byte
	for _, n := range []int{role, index, task.Sensors, task.SensorBytes, task.OutputBytes, task.StateBytes} {
		helloBody = binary.BigEndian.AppendUint32(helloBody, uint32(n))
	}
	helloBody = append(binary.BigEndian.AppendUint64(helloBody, uint64(task.Period)), task.Name...)
	p := &program{
		command:         a.command,
		helloBody:       helloBody,
		helloReplyBytes: helloReplyBytes,
		reply:           make([]byte, maxDatagram),
	}
	answer, err := p.start()
	return p, answer, err
}

// device is a program that runs as a sensor or an actuator.
type device struct{ *program }

func (p device) Read(cycle int64, value []byte) error {
	body, err := p.call(read, cycle, len(value))
	copy(value, body)
	return err
}

func (p device) Act(cycle int64, output []byte) error {
	_, err := p.call(act, cycle, 0, output)
	return err
}

// controller keeps the state in the node's process, so that the program can be restarted at any time.
type controller struct {
	*program
	sensorBytes int
	state       []byte
	values      []byte
	noSelection bool
}

func (c *controller) Save(state []byte)    { copy(state, c.state) }
func (c *controller) Restore(state []byte) { copy(c.state, state) }

func (c *controller) Step(input, output []byte) error {
	body, err := c.call(step, 0, len(c.state)+len(output), c.state, input)
	if err == nil {
		copy(output, body[copy(c.state, body):])
	}
	return err
}

func (c *controller) Select(values [][]byte) (int, error) {
	if c.noSelection {
		return 0, watchdog.ErrNoSelection
	}
	body, err := c.call(selection, 0, 4, c.state, c.pack(values))
	c.noSelection = errors.Is(err, errUnknownRequest)
	if c.noSelection {
		return 0, watchdog.ErrNoSelection
	}
	if err != nil {
		return 0, err
	}
	return int(int32(binary.BigEndian.Uint32(body))), nil
}

// pack encodes the sensors' values for a request. The result is valid until the next call.
func (c *controller) pack(values [][]byte) []byte {
	c.values = c.values[:0]
	for _, value := range values {
		if value == nil {
			c.values = append(c.values, make([]byte, 1+c.sensorBytes)...)
		} else {
			c.values = append(append(c.values, 1), value...)
		}
	}
	return c.values
}
