package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"
)

// A command arrives at most maxLatencyCycles after the start of its cycle.
const (
	maxLatencyCycles = 8
	maxLatency       = time.Duration(maxLatencyCycles * period * float64(time.Second))
)

// snapshot is what the file holds for one cycle: the vehicle's state at its start, and
// the command that each valve received in answer to that state.
type snapshot struct {
	Known    bool // State has been written
	State    state
	Set      [maxValves]bool // the valve's command has been written
	Commands [maxValves]command
}

type command struct {
	Latency time.Duration
	Torque  float64
}

// The byte offsets of a snapshot's fields in the file, and its size.
const (
	stateOffset    = 1
	setOffset      = stateOffset + 16 + 9*maxValves
	commandsOffset = setOffset + maxValves
	commandBytes   = 16
	snapshotBytes  = commandsOffset + commandBytes*maxValves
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

// command sets a valve from latency after the start of a cycle. The setting holds until the next command arrives.
func (v vehicle) command(cycle int64, valve int, latency time.Duration, torque float64) error {
	if latency > maxLatency {
		return fmt.Errorf("the command arrived after %v, and the vehicle allows at most %v", latency, maxLatency)
	}
	return v.write(cycle, commandsOffset+commandBytes*valve, setOffset+valve, command{latency, torque})
}

// recentArrivals returns every command that can arrive during a cycle, and some that arrived before it.
func (v vehicle) recentArrivals(cycle int64) ([]arrival, error) {
	var arrivals []arrival
	for sent := max(cycle-maxLatencyCycles, 0); sent <= cycle; sent++ {
		s, err := v.read(sent)
		if err != nil {
			return nil, err
		}
		for valve, c := range s.Commands {
			if s.Set[valve] {
				arrivals = append(arrivals, arrival{float64(sent)*period + c.Latency.Seconds(), valve, c.Torque})
			}
		}
	}
	return arrivals, nil
}

// stateAt returns the state at the start of a cycle. It simulates the vehicle up
// to that cycle, unless another sensor has already done so.
func (v vehicle) stateAt(cycle int64) (state, error) {
	now, err := v.read(cycle)
	if err != nil || now.Known || cycle == 0 {
		return now.State, err
	}
	s, err := v.stateAt(cycle - 1)
	if err != nil {
		return state{}, err
	}
	arrivals, err := v.recentArrivals(cycle - 1)
	if err != nil {
		return state{}, err
	}
	s.advance(cycle-1, arrivals)
	return s, v.write(cycle, stateOffset, 0, s)
}

// track returns the pitch error at the start of each cycle of a flight.
func (v vehicle) track() (track, error) {
	var t track
	for cycle := range int64(cycles) {
		s, err := v.stateAt(cycle)
		if err != nil {
			return nil, err
		}
		t = append(t, s.Degrees)
	}
	return t, nil
}
