// Package builtin provides the default apps, for tasks and jobs that name none. The task's
// app has sensors that measure one slow signal, and a controller that counteracts it. Its
// purpose is to make faults visible. It takes almost no time; the timeline still reserves the wcet.
package builtin

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/replica"
)

// App is the built-in replica.App. A value is a big-endian uint64, truncated to the
// task's size or padded with bytes derived from it.
type App struct{}

const (
	setPoint           = 1 << 63
	signalPeriodCycles = 400     // the period of the signal, a triangle wave
	signalStep         = 1 << 53 // the change in each cycle; the signal spans a tenth of the scale
	noiseBits          = 58      // sensors differ by up to 1/64 of the scale
)

// Name returns the value of a task's app key that selects this app.
func (App) Name() string { return "builtin" }

// Rank orders values by the number that they start with.
func (App) Rank(value []byte) float64 { return float64(leadingUint64(value)) / (1 << 64) }

// Sensor creates a sensor whose noise differs from the other sensors'.
func (App) Sensor(task replica.Task, index int) (replica.Sensor, error) {
	return sensor(mix(xxhash.Sum64String(task.Name) + uint64(index))), nil
}

// Controller makes a controller with a state of zeros.
func (App) Controller(task replica.Task) (replica.Controller, error) {
	return &controller{state: make([]byte, task.StateBytes)}, nil
}

// Actuator creates an actuator that does nothing.
func (App) Actuator(replica.Task, int) (replica.Actuator, error) { return actuator{}, nil }

type sensor uint64

func (s sensor) Read(cycle int64, value []byte) error {
	phase := cycle % signalPeriodCycles
	triangle := min(phase, signalPeriodCycles-phase) - signalPeriodCycles/4
	noise := mix(uint64(s)+uint64(cycle)) >> (64 - noiseBits)
	fill(value, setPoint+uint64(triangle*signalStep)+noise)
	return nil
}

// controller is a proportional-integral controller. Its state is a hash of all inputs so
// far, followed by the integral. Because of the hash, replicas that have diverged never
// converge again. If the task's state is too short, both are truncated.
type controller struct{ state []byte }

func (c *controller) Step(input, output []byte) error {
	history := c.state[:min(8, len(c.state))]
	integral := c.state[min(8, len(c.state)):]
	hash := mix(leadingUint64(history) ^ xxhash.Sum64(input))
	deviation := int64(setPoint - leadingUint64(input))
	sum := int64(leadingUint64(integral))
	sum += deviation>>6 - sum>>6 // a leaky integrator, which cannot wind up
	fill(history, hash)
	fill(integral, uint64(sum))
	fill(output, (setPoint+uint64(deviation>>1+sum>>2))^hash>>32)
	return nil
}

func (c *controller) Save(state []byte)    { copy(state, c.state) }
func (c *controller) Restore(state []byte) { copy(c.state, state) }

type actuator struct{}

func (actuator) Act(int64, []byte) error { return nil }

func leadingUint64(b []byte) uint64 {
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

// mix is the finalizer of SplitMix64: a bijection that maps close numbers far apart.
func mix(n uint64) uint64 {
	n = (n ^ n>>30) * 0xbf58476d1ce4e5b9
	n = (n ^ n>>27) * 0x94d049bb133111eb
	return n ^ n>>31
}
