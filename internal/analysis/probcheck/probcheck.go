// Package probcheck bounds the probability that a random process fails, by the search in
// section III-G of Roth and Haeberlen, "Do Not Overpay for Fault Tolerance!". It extends
// the likeliest execution prefixes first. The prefixes not yet extended are called open, and
// their probability is the gap between the bounds. Prefixes in equal states are merged.
//
// Probabilities are never subtracted and all rounding is outward, so a bound of 1e-18
// has as many correct digits as one of 0.1.
package probcheck

import (
	"context"
	"fmt"
)

// Options say when a search ends. A search is settled when it meets both Precision and
// Relative. A limit of 0 is ignored, and if both are 0 the search leaves nothing open.
type Options struct {
	Precision float64 // the largest probability that may stay open
	Relative  float64 // the same, as a share of the probability of the failed and undecided executions

	MaxSteps  int64       // 0: no limit
	MaxStates int         // the most states open at one time; 0: DefaultMaxStates
	Full      func() bool // if not nil, reports whether the model has no memory left
	NoMerge   bool        // keep equal states apart, as the paper does

	// Progress, if not nil, is called often with the bounds so far, without Causes.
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

// The reasons for which a search ends.
const (
	Settled     End = "settled"
	OutOfSteps  End = "step limit"
	OutOfMemory End = "memory limit"
	Interrupted End = "interrupted"
)

// Result holds the bounds that a search found. Failure.High is the sum of Failure.Low,
// Open and Unknown, apart from rounding.
type Result struct {
	Failure Bounds  `json:"failure"`
	Open    float64 `json:"open"`    // the probability of the prefixes not yet extended
	Unknown float64 `json:"unknown"` // the probability of the executions that the model cannot decide
	// Executions counts the execution prefixes that reached a verdict, and Steps
	// those that were extended. A merged prefix counts once.
	Executions int64   `json:"executions"`
	Steps      int64   `json:"steps"`
	End        End     `json:"end"`
	Causes     []Cause `json:"causes"` // the likeliest first
}

// Cause sums the failed or undecided executions to which the model gave the same name.
type Cause struct {
	Name    string  `json:"name"`
	Chance  float64 `json:"chance"`
	Unknown bool    `json:"unknown,omitempty"` // it counts toward the upper bound only
}

// Search explores a model from its start state. Step must give the fork every branch that can
// follow a state, must depend on that state alone, and must eventually reach a verdict. Equal
// states merge if they are at the same stage, which is the number of calls of To from the start.
//
// A cancelled context ends the search as Interrupted. The only error is a step
// whose probabilities are negative or do not add up to 1.
func Search[S comparable](ctx context.Context, start S, step func(S, *Fork[S]), o Options) (Result, error) {
	if o.MaxStates == 0 {
		o.MaxStates = DefaultMaxStates
	}
	s := &search[S]{options: o, step: step, massByVerdict: map[verdict]*compensatedSum{}}
	s.add(0, start, Bounds{1, 1})
	end, err := s.run(ctx)
	if err != nil {
		return Result{}, fmt.Errorf("check the model: %w", err)
	}
	r := s.result()
	r.End, r.Causes = end, s.causes()
	return r, nil
}
