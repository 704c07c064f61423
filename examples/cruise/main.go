// Cruise is the smallest example app: the full xtplan command with one cruise controller built in.
//
//	go run ./examples/cruise sim examples/cruise/cruise.yaml --fault fc2:lie
package main

import (
	"encoding/binary"

	"github.com/xtplan/xtplan/cmd"
	"github.com/xtplan/xtplan/replica"
)

func main() { cmd.Main(app{}) }

type app struct{}

func (app) Name() string { return "cruise" }

func (app) Sensor(_ replica.Task, index int) (replica.Sensor, error) { return speedometer(index), nil }

func (app) Controller(task replica.Task) (replica.Controller, error) {
	return &controller{}, task.Need(2, 1, 4)
}

func (app) Actuator(replica.Task, int) (replica.Actuator, error) { return throttle{}, nil }

const targetSpeed = 2500 // cm/s

// speedometer simulates a sensor. Its value is big-endian and unsigned, so the
// default byte-wise ordering of values is also the ordering of the speeds.
type speedometer int

func (s speedometer) Read(cycle int64, value []byte) error {
	binary.BigEndian.PutUint16(value, uint16(targetSpeed-20+cycle%40+int64(s)))
	return nil
}

// controller is a proportional-integral (PI) controller.
type controller struct{ integral int32 }

func (c *controller) Step(input, output []byte) error {
	speedError := targetSpeed - int32(binary.BigEndian.Uint16(input))
	c.integral = min(max(c.integral+speedError, -4000), 4000)
	output[0] = byte(min(max(128+speedError+c.integral>>5, 0), 255))
	return nil
}

func (c *controller) Save(state []byte)    { binary.BigEndian.PutUint32(state, uint32(c.integral)) }
func (c *controller) Restore(state []byte) { c.integral = int32(binary.BigEndian.Uint32(state)) }

// throttle is a placeholder. A real actuator would pass the voted output to hardware.
type throttle struct{}

func (throttle) Act(int64, []byte) error { return nil }
