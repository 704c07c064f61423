//go:build !linux

package cputime

import "time"

var began = time.Now()

// Thread counts all time that passes, for want of a thread's own clock.
func Thread() time.Duration { return time.Since(began) }
