//go:build !linux

package tai

import "time"

// Now is the time since 1970.
func (Clock) Now() time.Duration { return time.Duration(time.Now().UnixNano()) }

// Offset is 0.
func (Clock) Offset() time.Duration { return 0 }
