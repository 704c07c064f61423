// Gyro damps a vehicle's rotation. Its sensors have three axes, so it screens their values and fuses them.
//
//	go run ./examples/gyro sim examples/gyro/gyro.yaml --fault gyro2:nan
package main

import (
	"encoding/binary"
	"errors"
	"math"

	"github.com/xtplan/xtplan/cmd"
	"github.com/xtplan/xtplan/replica"
)

func main() { cmd.Main(app{}) }

// A value, an output and the state each hold one number for each axis.
type vector [3]float32

const layout replica.Fields = ">3f"

const fullScale = 500 // deg/s

func decode(b []byte) (v vector) {
	for axis := range v {
		v[axis] = math.Float32frombits(binary.BigEndian.Uint32(b[4*axis:]))
	}
	return v
}

func (v vector) encode(b []byte) {
	for axis, x := range v {
		binary.BigEndian.PutUint32(b[4*axis:], math.Float32bits(x))
	}
}

// within is false if an axis is NaN, because every comparison with NaN is.
func (v vector) within(limit float32) bool {
	for _, x := range v {
		if ok := -limit <= x && x <= limit; !ok {
			return false
		}
	}
	return true
}

type app struct{}

func (app) Name() string { return "gyro" }

// Fields lets the report check each axis of the input against the correct sensors' range.
func (app) Fields(replica.Task) replica.Fields { return layout }

func (app) Sensor(_ replica.Task, index int) (replica.Sensor, error) { return gyro(index), nil }

func (app) Controller(task replica.Task) (replica.Controller, error) {
	return &controller{}, task.Need(12, 12, 12)
}

func (app) Actuator(replica.Task, int) (replica.Actuator, error) { return wheels{}, nil }

// gyro simulates a sensor. Each has its own error on each axis.
type gyro int

func (g gyro) Read(cycle int64, value []byte) error {
	var rate vector
	for axis := range rate {
		rate[axis] = float32(cycle%20-10) + float32((int(g)+axis)%3)/8
	}
	rate.encode(value)
	return nil
}

// controller opposes the rate on each axis, and the angle that has built up.
type controller struct{ angle vector }

// An optional method with the wrong signature would be ignored, so let the compiler check them.
var (
	_ replica.Vector   = app{}
	_ replica.Screener = (*controller)(nil)
	_ replica.Fuser    = (*controller)(nil)
)

// Screen rejects a value that no working gyro can read.
func (*controller) Screen(value []byte) (bool, error) { return decode(value).within(fullScale), nil }

// Fuse takes the median of each axis.
func (*controller) Fuse(values [][]byte, input []byte) (bool, error) {
	return layout.Median(values, input)
}

// Step only divides by powers of two. That is exact, so processors that fuse operations give the same result.
func (c *controller) Step(input, output []byte) error {
	var torque vector
	for axis, rate := range decode(input) {
		c.angle[axis] += rate / 16
		torque[axis] = -rate/2 - c.angle[axis]/4
	}
	torque.encode(output)
	return nil
}

func (c *controller) Save(state []byte)    { c.angle.encode(state) }
func (c *controller) Restore(state []byte) { c.angle = decode(state) }

// wheels is a placeholder. A real actuator would pass the voted torques to hardware.
type wheels struct{}

func (wheels) Act(_ int64, output []byte) error {
	if !decode(output).within(math.MaxFloat32) {
		return errors.New("a torque is not finite")
	}
	return nil
}
