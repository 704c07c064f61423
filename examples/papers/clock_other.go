//go:build !linux

package main

import "time"

var startTime = time.Now()

// processorTime returns wall-clock time on systems other than Linux, so measure on an idle machine.
func processorTime() time.Duration { return time.Since(startTime) }
