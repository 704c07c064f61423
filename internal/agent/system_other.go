//go:build !linux

package agent

import (
	"errors"
	"time"
)

// SystemClock is the wall clock: only Linux offers CLOCK_TAI.
type SystemClock struct{}

// Now implements Clock.
func (SystemClock) Now() time.Duration { return time.Duration(time.Now().UnixNano()) }

// Offset implements Clock.
func (SystemClock) Offset() time.Duration { return 0 }

// Realtime works only on Linux.
func Realtime() error { return errors.New("real-time scheduling needs Linux") }

// RealtimeBelow works only on Linux.
func RealtimeBelow() error { return Realtime() }

func pin(int, int) error { return errors.New("that needs Linux") }

func leaveRealtime() (resume func()) { return func() {} }
