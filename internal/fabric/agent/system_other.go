//go:build !linux

package agent

import "errors"

// SetRealtime works only on Linux.
func SetRealtime() error { return errors.New("real-time scheduling needs Linux") }

// SetRealtimeHighPriority fails on this system.
func SetRealtimeHighPriority() error { return SetRealtime() }

// SetRealtimeLowPriority works only on Linux.
func SetRealtimeLowPriority() error { return SetRealtime() }

func pinToCPU(int, int) error { return errors.New("pinning needs Linux") }

func leaveRealtime() (resume func()) { return func() {} }
