// Package tai reads International Atomic Time (TAI), the clock that starts cycles and stamps frames.
package tai

import "time"

// Clock is Linux's CLOCK_TAI. On other systems it is the wall clock.
type Clock struct{}

// State is what the kernel knows of its clock.
type State struct {
	Offset       time.Duration // of TAI from UTC; 0 if nothing has set it
	Synchronised bool
	MaxError     time.Duration
}
