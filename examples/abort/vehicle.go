package main

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"os"
	"slices"
)

// The vehicle's pitch axis. The numbers are made up, and are no real vehicle's.
const (
	period      = 0.025 // s
	instability = 4.0   // 1/s²: the air turns it further the further it has turned
	authority   = 60.0  // deg/s², of the attitude motor
	valves      = 3
)

// attitude is the error in pitch, and its rate.
type attitude struct{ Degrees, Rate float64 }

// disturbance, in deg/s², is the abort motor's misaligned thrust and the wind.
func disturbance(seconds float64) float64 {
	return 6*min(seconds/0.2, 1) + 8*math.Sin(2*math.Pi*0.4*seconds)
}

// after gives the attitude one cycle later. The valves push against each other,
// so the middle command is the one that counts.
func (f frame) after(cycle int64) attitude {
	const steps = 10
	a, commands := f.Attitude, f.Commands
	slices.Sort(commands[:])
	torque := min(max(commands[valves/2], -authority), authority)
	for i := range steps {
		seconds := (float64(cycle) + float64(i)/steps) * period
		air := instability * math.Sin(a.Degrees*math.Pi/180) * 180 / math.Pi
		a.Rate += (air + torque + disturbance(seconds)) * period / steps
		a.Degrees += a.Rate * period / steps
	}
	return a
}

// frame is the vehicle in one cycle: its attitude at the start, and where each
// valve stands throughout.
type frame struct {
	Known    bool
	Attitude attitude
	Set      [valves]bool
	Commands [valves]float64
}

// The offsets of a frame's fields in the file, and its size.
const (
	attitudeAt = 1
	setAt      = attitudeAt + 16
	commandsAt = setAt + valves
	frameBytes = commandsAt + 8*valves
)

// vehicle is a file of frames. The lab's nodes are separate processes with no
// network in common but the planes, yet they all see one file system. Each writes
// a field before the flag that vouches for it, and so none needs a lock.
type vehicle struct{ *os.File }

const vehicleVariable = "ABORT_VEHICLE"

func openVehicle(path string) (vehicle, error) {
	if path == "" {
		return vehicle{}, errors.New("set " + vehicleVariable + " to the name of an empty file, or use 'abort fly'")
	}
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	return vehicle{file}, err
}

func (v vehicle) read(cycle int64) (f frame, err error) {
	var b [frameBytes]byte
	if _, err := v.ReadAt(b[:], cycle*frameBytes); err != nil && !errors.Is(err, io.EOF) {
		return f, err
	}
	_, err = binary.Decode(b[:], binary.BigEndian, &f)
	return f, err
}

func (v vehicle) write(cycle int64, fieldAt, flagAt int, field any) error {
	if err := binary.Write(io.NewOffsetWriter(v, cycle*frameBytes+int64(fieldAt)), binary.BigEndian,
		field); err != nil {
		return err
	}
	_, err := v.WriteAt([]byte{1}, cycle*frameBytes+int64(flagAt))
	return err
}

// command moves a valve from the start of a cycle. It stays there until the next command.
func (v vehicle) command(cycle int64, valve int, torque float64) error {
	return v.write(cycle, commandsAt+8*valve, setAt+valve, torque)
}

// attitude flies the vehicle up to the start of a cycle, unless another sensor has.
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
	a := before.after(cycle - 1)
	return a, errors.Join(err, v.write(cycle, attitudeAt, 0, a))
}
