package main

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"slices"
)

// The model of the vehicle's pitch axis. The numbers are invented, and describe no real vehicle.
const (
	period      = 0.025 // s
	instability = 4.0   // 1/s²: the aerodynamic moment grows with the pitch error
	authority   = 60.0  // deg/s²: the most that the attitude motor can apply
	valves      = 3
)

// attitude is the pitch error in degrees, and its rate in deg/s.
type attitude struct{ Degrees, Rate float64 }

// disturbance returns the angular acceleration, in deg/s², from the wind and the abort motor's misaligned thrust.
func disturbance(seconds float64) float64 {
	return 6*min(seconds/0.2, 1) + 8*math.Sin(2*math.Pi*0.4*seconds)
}

// nextAttitude integrates the motion over one cycle. The valves are force-voted, so
// the median command takes effect.
func (s snapshot) nextAttitude(cycle int64) attitude {
	const steps = 10
	a, commands := s.Attitude, s.Commands
	slices.Sort(commands[:])
	torque := min(max(commands[valves/2], -authority), authority)
	for i := range steps {
		seconds := (float64(cycle) + float64(i)/steps) * period
		aerodynamic := instability * math.Sin(a.Degrees*math.Pi/180) * 180 / math.Pi
		a.Rate += (aerodynamic + torque + disturbance(seconds)) * period / steps
		a.Degrees += a.Rate * period / steps
	}
	return a
}

// snapshot is the vehicle's state in one cycle: its attitude at the start, and each
// valve's command during the cycle.
type snapshot struct {
	Known    bool // Attitude has been written
	Attitude attitude
	Set      [valves]bool // the valve's command has been written
	Commands [valves]float64
}

// The byte offsets of a snapshot's fields in the file, and its size.
const (
	attitudeOffset = 1
	setOffset      = attitudeOffset + 16
	commandsOffset = setOffset + valves
	snapshotBytes  = commandsOffset + 8*valves
)

// vehicle is a file with one snapshot for each cycle. It is a file because the lab's nodes are
// separate processes that share only the planes and the file system. A writer sets a field
// before the flag that marks it valid, so no lock is needed.
type vehicle struct{ *os.File }

const vehicleEnvVar = "ABORT_VEHICLE"

func openVehicle(path string) (vehicle, error) {
	if path == "" {
		return vehicle{}, errors.New("set " + vehicleEnvVar + " to the name of an empty file, or use 'abort fly'")
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	return vehicle{file}, err
}

func (v vehicle) read(cycle int64) (s snapshot, err error) {
	var b [snapshotBytes]byte
	if _, err := v.ReadAt(b[:], cycle*snapshotBytes); err != nil && !errors.Is(err, io.EOF) {
		return s, err
	}
	_, err = binary.Decode(b[:], binary.BigEndian, &s)
	return s, err
}

func (v vehicle) write(cycle int64, fieldOffset, flagOffset int, field any) error {
	w := io.NewOffsetWriter(v, cycle*snapshotBytes+int64(fieldOffset))
	if err := binary.Write(w, binary.BigEndian, field); err != nil {
		return err
	}
	_, err := v.WriteAt([]byte{1}, cycle*snapshotBytes+int64(flagOffset))
	return err
}

// command sets a valve from the start of a cycle. The setting holds until the next command.
func (v vehicle) command(cycle int64, valve int, torque float64) error {
	return v.write(cycle, commandsOffset+8*valve, setOffset+valve, torque)
}

// attitude returns the attitude at the start of a cycle. It simulates the vehicle up
// to that cycle, unless another sensor has already done so.
func (v vehicle) attitude(cycle int64) (attitude, error) {
	now, err := v.read(cycle)
	if err != nil || now.Known || cycle == 0 {
		return now.Attitude, err
	}
	if _, err := v.attitude(cycle - 1); err != nil {
		return attitude{}, err
	}
	before, err := v.read(cycle - 1)
	for valve, set := range now.Set {
		if !set {
			err = errors.Join(err, v.command(cycle, valve, before.Commands[valve]))
		}
	}
	a := before.nextAttitude(cycle - 1)
	return a, errors.Join(err, v.write(cycle, attitudeOffset, 0, a))
}
