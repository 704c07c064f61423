//go:build !linux

package qdisc

import "errors"

var errNotLinux = errors.New("queueing disciplines need Linux")

// Inspect fails on this system.
func Inspect(string) (State, error) { return State{}, errNotLinux }

// Install fails on this system.
func Install(string, Queues) error { return errNotLinux }

// Overwrite fails on this system.
func Overwrite(string, Queues) error { return errNotLinux }

// DropPriorities fails on this system.
func DropPriorities(string, int) error { return errNotLinux }

// Remove fails on this system.
func Remove(string) error { return errNotLinux }

// Shape fails on this system.
func Shape(string, int64, Queues) error { return errNotLinux }

// Classifies fails on this system.
func Classifies(string, map[uint16]int) (bool, error) { return false, errNotLinux }
