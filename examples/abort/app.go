package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"time"

	"github.com/xtplan/xtplan/replica"
)

// app controls the pitch of a capsule while its abort motor burns. Its messages and
// state are as large as a real flight computer's, but only their first bytes are used.
type app struct{}

func (app) Name() string { return "abort" }

// Rank implements replica.Ordered, so that the replicas select the median pitch.
func (app) Rank(value []byte) float64 { return decodeFixed(value, pitchScale) }

func (app) Sensor(_ replica.Task, index int) (replica.Sensor, error) {
	v, err := openVehicle(os.Getenv(vehicleEnvVar))
	return imu{v, rand.New(rand.NewPCG(1, uint64(index)))}, err
}

func (app) Controller(task replica.Task) (replica.Controller, error) {
	return &autopilot{}, task.Need(772, 376, 1304)
}

func (app) Actuator(_ replica.Task, index int) (replica.Actuator, error) {
	if index >= maxValves {
		return nil, fmt.Errorf("the vehicle has at most %d valves", maxValves)
	}
	v, err := openVehicle(os.Getenv(vehicleEnvVar))
	return valve{v, index}, err
}

// Numbers are sent as 32-bit fixed-point values from -scale to scale. Unlike with a
// float, every bit pattern that a faulty sensor can send is a finite number.
const (
	pitchScale  = 180 // deg
	torqueScale = authority
)

func encodeFixed(b []byte, x, scale float64) {
	binary.BigEndian.PutUint32(b, uint32(math.Round((min(max(x/scale, -1), 1)+1)/2*math.MaxUint32)))
}

func decodeFixed(b []byte, scale float64) float64 {
	return (float64(binary.BigEndian.Uint32(b))/math.MaxUint32*2 - 1) * scale
}

type imu struct {
	vehicle
	noise *rand.Rand
}

func (s imu) Read(cycle int64, value []byte) error {
	const noise = 0.01 // deg
	a, err := s.stateAt(cycle)
	encodeFixed(value, math.Remainder(a.Degrees, 360)+noise*s.noise.NormFloat64(), pitchScale)
	return err
}

// autopilot is a PID controller. It derives the pitch rate from successive pitches,
// because source selection protects only the field that Rank reads.
type autopilot struct{ Pitch, Rate, Integral float64 }

// The PID gains, in deg/s² per deg, per deg·s and per deg/s.
const proportional, integral, derivative = 40, 40, 9

func (c *autopilot) Step(input, output []byte) error {
	pitch := decodeFixed(input, pitchScale)
	c.Rate = (c.Rate + (pitch-c.Pitch)/period) / 2
	c.Pitch = pitch
	c.Integral = min(max(c.Integral+pitch*period, -1), 1)
	encodeFixed(output, -proportional*pitch-integral*c.Integral-derivative*c.Rate, torqueScale)
	return nil
}

// Save and Restore cannot fail, because Task.Need has checked the size of the state.
func (c *autopilot) Save(state []byte)    { _, _ = binary.Encode(state, binary.BigEndian, c) }
func (c *autopilot) Restore(state []byte) { _, _ = binary.Decode(state, binary.BigEndian, c) }

type valve struct {
	vehicle
	index int
}

// ActAt implements replica.TimedActuator. The torque applies from the moment at which the output arrived.
func (v valve) ActAt(cycle int64, latency time.Duration, output []byte) error {
	return v.command(cycle, v.index, latency, decodeFixed(output, torqueScale))
}

// Act is never called, because a valve has ActAt.
func (valve) Act(int64, []byte) error { return errors.ErrUnsupported }
