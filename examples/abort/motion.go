package main

import (
	"cmp"
	"math"
	"slices"
)

// The model of the vehicle's pitch axis. The numbers are invented, and describe no real vehicle.
const (
	period      = 0.025 // s
	instability = 4.0   // 1/s²: the aerodynamic moment grows with the pitch error
	authority   = 60.0  // deg/s²: the most that the attitude motor can apply
	maxValves   = 7
)

// state is the vehicle's state at one instant.
type state struct {
	Degrees, Rate float64 // the pitch error, and its rate in deg/s
	Valves        [maxValves]setting
}

// setting is the torque, in deg/s², that a valve was last told to apply.
type setting struct {
	Commanded bool
	Torque    float64
}

// An arrival is a command that reaches a valve at a time from ignition.
type arrival struct {
	seconds float64
	valve   int
	torque  float64
}

// disturbance returns the angular acceleration, in deg/s², from the wind and the abort motor's misaligned thrust.
func disturbance(seconds float64) float64 {
	return 6*min(seconds/0.2, 1) + 8*math.Sin(2*math.Pi*0.4*seconds)
}

// advance moves the state from the start of a cycle to its end. A valve changes its setting
// when a command arrives. The list may hold arrivals before and after the cycle.
func (s *state) advance(cycle int64, arrivals []arrival) {
	now := float64(cycle) * period
	end := float64(cycle+1) * period
	slices.SortStableFunc(arrivals, func(a, b arrival) int { return cmp.Compare(a.seconds, b.seconds) })
	for _, a := range arrivals {
		if a.seconds >= end {
			break
		}
		if a.seconds > now {
			s.integrate(now, a.seconds)
			now = a.seconds
		}
		s.Valves[a.valve] = setting{true, a.torque}
	}
	s.integrate(now, end)
}

// integrate moves the state between two times, in seconds, while the valves keep their settings.
func (s *state) integrate(from, to float64) {
	const steps = 10
	torque, step := s.torque(), (to-from)/steps
	for i := range steps {
		aerodynamic := instability * math.Sin((s.Degrees+s.Rate*step/2)*math.Pi/180) * 180 / math.Pi
		acceleration := aerodynamic + torque + disturbance(from+(float64(i)+0.5)*step)
		s.Degrees += (s.Rate + acceleration*step/2) * step
		s.Rate += acceleration * step
	}
}

// torque returns the median setting, because the valves are force-voted. A valve
// that has had no command yet takes no part.
func (s *state) torque() float64 {
	var torques []float64
	for _, valve := range s.Valves {
		if valve.Commanded {
			torques = append(torques, valve.Torque)
		}
	}
	if len(torques) == 0 {
		return 0
	}
	slices.Sort(torques)
	return min(max(torques[len(torques)/2], -authority), authority)
}
