// Package builtin is the app that runs a task which names none: sensors that
// watch one slow signal, and a controller that steers against it. It exists to
// make faults show. It takes no time; the timeline waits out the task's wcet.
package builtin

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/replica"
)

// App is the built-in replica.App. A value is a big-endian number on the scale
// of a uint64, cut to the task's size or followed by bytes derived from it.
type App struct{}

const (
	setPoint    = 1 << 63
	sweepCycles = 400     // of one period of the signal
	sweepStep   = 1 << 53 // the signal spans a tenth of the scale
	noiseBits   = 58      // sensors differ by up to 1/64 of the scale
)

// Name is what a task may write for app.
func (App) Name() string { return "builtin" }

// Rank orders values by the number that they start with.
func (App) Rank(value []byte) float64 { return float64(number(value)) / (1 << 64) }

// Sensor makes a sensor with noise of its own.
func (App) Sensor(task replica.Task, index int) (replica.Sensor, error) {
	return sensor(mix(xxhash.Sum64String(task.Name) + uint64(index))), nil
}

// Controller makes a controller with a state of zeros.
func (App) Controller(task replica.Task) (replica.Controller, error) {
	return &controller{state: make([]byte, task.StateBytes)}, nil
}

// Actuator makes an actuator that moves nothing.
func (App) Actuator(replica.Task, int) (replica.Actuator, error) { return actuator{}, nil }

type sensor uint64

func (s sensor) Read(cycle int64, value []byte) error {
	phase := cycle % sweepCycles
	triangle := min(phase, sweepCycles-phase) - sweepCycles/4
	noise := mix(uint64(s)+uint64(cycle)) >> (64 - noiseBits)
	fill(value, setPoint+uint64(triangle*sweepStep)+noise)
	return nil
}

// controller is proportional-integral. Its state opens with a hash of every
// input so far, so replicas that once differ never meet again; then comes the
// integral. A state too short for them keeps what fits.
type controller struct{ state []byte }

func (c *controller) Step(input, output []byte) error {
	history := c.state[:min(8, len(c.state))]
	integral := c.state[min(8, len(c.state)):]
	hash := mix(number(history) ^ xxhash.Sum64(input))
	deviation := int64(setPoint - number(input))
	sum := int64(number(integral))
	sum += deviation>>6 - sum>>6 // it leaks, and so never winds up
	fill(history, hash)
	fill(integral, uint64(sum))
	fill(output, (setPoint+uint64(deviation>>1+sum>>2))^hash>>32)
	return nil
}

func (c *controller) Save(state []byte)    { copy(state, c.state) }
func (c *controller) Restore(state []byte) { copy(c.state, state) }

type actuator struct{}

func (actuator) Act(int64, []byte) error { return nil }

func number(b []byte) uint64 {
	var word [8]byte
	copy(word[:], b)
	return binary.BigEndian.Uint64(word[:])
}

// fill writes n, and then words derived from it, so that every fragment of a
// long message differs when the number does.
func fill(b []byte, n uint64) {
	step := mix(n) | 1
	for ; len(b) >= 8; b, n = b[8:], n+step {
		binary.BigEndian.PutUint64(b, n)
	}
	for i := range b {
		b[i] = byte(n >> (56 - 8*i))
	}
}

// mix is the finaliser of SplitMix64: a bijection that scatters close numbers.
func mix(n uint64) uint64 {
	n = (n ^ n>>30) * 0xbf58476d1ce4e5b9
	n = (n ^ n>>27) * 0x94d049bb133111eb
	return n ^ n>>31
}
