// Package probcheck bounds the chance that a random process fails, by the search in
// section III-G of Roth and Haeberlen, "Do Not Overpay for Fault Tolerance!": it
// extends the likeliest prefixes of executions first, and what it has not yet
// followed is the gap between its bounds. Prefixes in equal states are merged.
//
// Nothing is ever subtracted and all rounding is outward, so a bound of 1e-18 has
// as many good digits as one of 0.1.
package probcheck

import (
	"context"
	"fmt"
)

// Options say when a search ends. It is settled when it meets both Precision and
// Relative; one that is 0 asks for nothing, and with neither it leaves nothing open.
type Options struct {
	Precision float64 // the most that may stay open
	Relative  float64 // the same, as a share of the chance of the ends that did not pass

	MaxSteps  int64       // 0: no limit
	MaxStates int         // open at one time; 0: DefaultMaxStates
	Full      func() bool // if not nil, whether the model has no memory left
	NoMerge   bool        // keep equal states apart, as the paper does

	// Progress, if not nil, is told the bounds often, without Causes.
	Progress func(Result)
}

// DefaultMaxStates takes about half a gigabyte with states of 50 bytes.
const DefaultMaxStates = 2_000_000

// Bounds enclose a probability.
type Bounds struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// End is why a search ended. The bounds hold in every case.
type End string

// The ends.
const (
	Settled     End = "settled"
	OutOfSteps  End = "step limit"
	OutOfMemory End = "memory limit"
	Interrupted End = "interrupted"
)

// Result is what a search knows. Failure.High is Failure.Low, Open and Unknown
// together, but for rounding.
type Result struct {
	Failure Bounds  `json:"failure"`
	Open    float64 `json:"open"`    // the chance of the prefixes not yet followed
	Unknown float64 `json:"unknown"` // of the ends that the model cannot decide
	// Executions counts each time that a prefix was brought to an end, and Steps
	// each time that one was extended. A merged prefix counts once.
	Executions int64   `json:"executions"`
	Steps      int64   `json:"steps"`
	End        End     `json:"end"`
	Causes     []Cause `json:"causes"` // the likeliest first
}

// Cause sums the ends that were given one name.
type Cause struct {
	Name    string  `json:"name"`
	Chance  float64 `json:"chance"`
	Unknown bool    `json:"unknown,omitempty"` // it counts toward the upper bound only
}

// Search follows a model from its start. Step must tell the fork of everything that
// can happen next in a state, depend on that state alone, and lead to an end in the
// long run. Equal states merge if they lie the same number of calls of To from the start.
//
// A cancelled context ends the search as Interrupted. The only error is a step
// whose chances are no distribution.
func Search[S comparable](ctx context.Context, start S, step func(S, *Fork[S]), o Options) (Result, error) {
	if o.MaxStates == 0 {
		o.MaxStates = DefaultMaxStates
	}
	s := &search[S]{options: o, step: step, ends: map[ending]*total{}}
	s.add(0, start, Bounds{1, 1})
	end, err := s.run(ctx)
	if err != nil {
		return Result{}, fmt.Errorf("check the model: %w", err)
	}
	r := s.result()
	r.End, r.Causes = end, s.causes()
	return r, nil
}
