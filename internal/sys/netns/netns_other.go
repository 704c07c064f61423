//go:build !linux

package netns

import "errors"

var errNotLinux = errors.New("network namespaces need Linux")

// Namespace exists only on Linux.
type Namespace struct{}

// New fails on this system.
func New() (*Namespace, error) { return nil, errNotLinux }

// Current fails on this system.
func Current() (*Namespace, error) { return nil, errNotLinux }

// Do fails on this system.
func (*Namespace) Do(func() error) error { return errNotLinux }

// Close fails on this system.
func (*Namespace) Close() error { return errNotLinux }

// Cable fails on this system.
func Cable(*Namespace, string, *Namespace, string) error { return errNotLinux }

// Pin fails on this system.
func (*Namespace) Pin(string) error { return errNotLinux }

// Open fails on this system.
func Open(string) (*Namespace, error) { return nil, errNotLinux }

// Unpin fails on this system.
func Unpin(string) error { return errNotLinux }

// ContainsProcess is false on this system.
func (*Namespace) ContainsProcess(int) bool { return false }

// Exec fails on this system.
func (*Namespace) Exec(string, []string, []string) error { return errNotLinux }
