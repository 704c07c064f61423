// Package tai reads International Atomic Time (TAI), the clock that starts cycles and stamps frames.
package tai

// Clock is Linux's CLOCK_TAI. On other systems it is the wall clock.
type Clock struct{}
