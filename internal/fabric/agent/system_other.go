//go:build !linux

package agent

import "errors"

// Realtime works only on Linux.
func Realtime() error { return errors.New("real-time scheduling needs Linux") }

// RealtimeBelow works only on Linux.
func RealtimeBelow() error { return Realtime() }

func pinToCPU(int, int) error { return errors.New("pinning needs Linux") }

func leaveRealtime() (resume func()) { return func() {} }
