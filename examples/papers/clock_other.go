//go:build !linux

package main

import "time"

var began = time.Now()

// processorTime is only wall time here, so measure on an idle machine.
func processorTime() time.Duration { return time.Since(began) }
