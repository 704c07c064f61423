package main

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

const ms = time.Millisecond

func newVehicle(t *testing.T) vehicle {
	t.Helper()
	file, err := os.Create(filepath.Join(t.TempDir(), "vehicle"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = file.Close() })
	return vehicle{file}
}

// flyWithLatency flies one sensor, the autopilot and one valve, without a network.
func flyWithLatency(t *testing.T, latency time.Duration) track {
	t.Helper()
	v := newVehicle(t)
	sensor := imu{v, rand.New(rand.NewPCG(1, 0))}
	pilot := &autopilot{}
	input, output := make([]byte, 4), make([]byte, 4)
	for cycle := range int64(cycles) {
		err := errors.Join(sensor.Read(cycle, input), pilot.Step(input, output),
			valve{v, 0}.ActAt(cycle, latency, output))
		if err != nil {
			t.Fatal(err)
		}
	}
	flown, err := v.track()
	if err != nil {
		t.Fatal(err)
	}
	return flown
}

func TestALaterCommandWorsensTheFlight(t *testing.T) {
	before := 0.0
	for _, latency := range []time.Duration{10 * ms, 11 * ms, 24 * ms, 25 * ms, 26 * ms, 60 * ms} {
		worst := flyWithLatency(t, latency).worst()
		if worst <= before {
			t.Errorf("the worst error is %g° at %v, and was %g° at a lower latency", worst, latency, before)
		}
		before = worst
	}
}

func TestTheSameLatencyGivesTheSameFlight(t *testing.T) {
	if !slices.Equal(flyWithLatency(t, 10*ms), flyWithLatency(t, 10*ms)) {
		t.Error("two flights with the same latency differ")
	}
}

func TestTheAutopilotHoldsOnlyUpToItsDelayMargin(t *testing.T) {
	for latency, holds := range map[time.Duration]bool{75 * ms: true, 80 * ms: false} {
		if worst := flyWithLatency(t, latency).worst(); (worst <= maxErrorDegrees) != holds {
			t.Errorf("at %v the worst error is %g°; want within %g°: %t", latency, worst, maxErrorDegrees, holds)
		}
	}
}

// A torque that applies for a time changes the rate by their product. The aerodynamic moment adds under 0.5%.
func TestACommandTakesEffectWhenItArrives(t *testing.T) {
	const torque, endCycle = 10, 3
	rateAfter := func(latency time.Duration, torque float64) float64 {
		v := newVehicle(t)
		err := v.command(0, 0, latency, torque)
		s, stateErr := v.stateAt(endCycle)
		if err := errors.Join(err, stateErr); err != nil {
			t.Fatal(err)
		}
		return s.Rate
	}
	for _, latency := range []time.Duration{0, 7 * ms, 25 * ms, 62 * ms, 75 * ms, 90 * ms} {
		got := rateAfter(latency, torque) - rateAfter(latency, 0)
		want := torque * max(endCycle*period-latency.Seconds(), 0)
		if math.Abs(got-want) > 0.005*want+1e-9 {
			t.Errorf("a command after %v changed the rate by %g deg/s, want %g", latency, got, want)
		}
	}
}

func TestOneValveCannotOverruleTwo(t *testing.T) {
	s := state{Valves: [maxValves]setting{{true, 60}, {true, -3}, {true, -3}}}
	if got := s.torque(); got != -3 {
		t.Errorf("the torque is %g, want the median, -3", got)
	}
}

func TestACommandTooLateToFindIsRefused(t *testing.T) {
	if newVehicle(t).command(0, 0, maxLatency+1, 1) == nil {
		t.Error("the vehicle accepted a command that it would never apply")
	}
}
