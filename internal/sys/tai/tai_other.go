//go:build !linux

package tai

import (
	"errors"
	"time"
)

// Now is the time since 1970.
func (Clock) Now() time.Duration { return time.Duration(time.Now().UnixNano()) }

// Offset is 0.
func (Clock) Offset() time.Duration { return 0 }

// ReadState fails on this system.
func ReadState() (State, error) { return State{}, errors.ErrUnsupported }
