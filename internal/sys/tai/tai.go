// Package tai reads the clock on which cycles start and switches stamp.
package tai

// Clock is the kernel's CLOCK_TAI. Other systems have none, and give the wall clock.
type Clock struct{}
