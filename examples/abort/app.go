package main

import (
	"encoding/binary"
	"math"
	"math/rand/v2"
	"os"

	"github.com/xtplan/xtplan/replica"
)

// app holds the pitch of a capsule under its abort motor. Its messages and its
// state have a flight computer's sizes; only their first bytes are used.
type app struct{}

func (app) Name() string { return "abort" }

// Rank makes replicas select the middle pitch.
func (app) Rank(value []byte) float64 { return get(value, pitchScale) }

func (app) Sensor(_ replica.Task, index int) (replica.Sensor, error) {
	v, err := openVehicle(os.Getenv(vehicleVariable))
	return imu{v, rand.New(rand.NewPCG(1, uint64(index)))}, err
}

func (app) Controller(task replica.Task) (replica.Controller, error) {
	return &autopilot{}, task.Need(772, 376, 1304)
}

func (app) Actuator(_ replica.Task, index int) (replica.Actuator, error) {
	v, err := openVehicle(os.Getenv(vehicleVariable))
	return valve{v, index}, err
}

// A number is sent as 32 bits that span from -scale to scale. Unlike a float,
// it is a number whatever a faulty sensor puts there.
const (
	pitchScale  = 180 // deg
	torqueScale = authority
)

func put(b []byte, x, scale float64) {
	binary.BigEndian.PutUint32(b, uint32(math.Round((min(max(x/scale, -1), 1)+1)/2*math.MaxUint32)))
}

func get(b []byte, scale float64) float64 {
	return (float64(binary.BigEndian.Uint32(b))/math.MaxUint32*2 - 1) * scale
}

type imu struct {
	vehicle
	noise *rand.Rand
}

func (s imu) Read(cycle int64, value []byte) error {
	const noise = 0.01 // deg
	a, err := s.attitude(cycle)
	put(value, math.Remainder(a.Degrees, 360)+noise*s.noise.NormFloat64(), pitchScale)
	return err
}

// autopilot is a PID controller. It takes the rate from the pitches, since
// selection vouches only for the field that it ranks.
type autopilot struct{ Pitch, Rate, Integral float64 }

// The gains, in deg/s² for each deg, deg·s and deg/s.
const proportional, integral, derivative = 40, 40, 9

func (c *autopilot) Step(input, output []byte) error {
	pitch := get(input, pitchScale)
	c.Rate = (c.Rate + (pitch-c.Pitch)/period) / 2
	c.Pitch = pitch
	c.Integral = min(max(c.Integral+pitch*period, -1), 1)
	put(output, -proportional*pitch-integral*c.Integral-derivative*c.Rate, torqueScale)
	return nil
}

// Task.Need has made sure that the state fits.
func (c *autopilot) Save(state []byte)    { _, _ = binary.Encode(state, binary.BigEndian, c) }
func (c *autopilot) Restore(state []byte) { _, _ = binary.Decode(state, binary.BigEndian, c) }

type valve struct {
	vehicle
	index int
}

// Act takes effect at the start of the next cycle, under every protocol alike.
func (v valve) Act(cycle int64, output []byte) error {
	return v.command(cycle+1, v.index, get(output, torqueScale))
}
