//go:build !linux

package cputime

import "time"

var began = time.Now()

// Thread returns elapsed wall-clock time, because no per-thread clock is used on this system.
func Thread() time.Duration { return time.Since(began) }
