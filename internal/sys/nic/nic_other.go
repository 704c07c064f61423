//go:build !linux

package nic

import (
	"errors"
	"runtime"
)

var errNotLinux = errors.New("the settings of an interface need Linux")

// Read fails on this system.
func Read(string) (Settings, error) { return Settings{}, errNotLinux }

// SetMTU fails on this system.
func SetMTU(string, int) error { return errNotLinux }

// DisablePause fails on this system.
func DisablePause(string, bool) error { return errNotLinux }

// SetRing fails on this system.
func SetRing(string, int) error { return errNotLinux }

// SetQueues fails on this system.
func SetQueues(string, int) error { return errNotLinux }

// Advertise fails on this system.
func Advertise(string, []Mode) error { return errNotLinux }

// Renegotiate fails on this system.
func Renegotiate(string) error { return errNotLinux }

// DisableOffload fails on this system.
func DisableOffload(string, string) error { return errNotLinux }

// SetByteLimit fails on this system.
func SetByteLimit(string, int) error { return errNotLinux }

// CPUs returns the number of processors.
func CPUs() int { return runtime.NumCPU() }
