//go:build !linux

package afpacket

import (
	"errors"
	"time"
)

var errNotLinux = errors.New("packet sockets need Linux")

// Socket exists only on Linux.
type Socket struct{}

// Open fails on this system.
func Open([]string, int) (*Socket, error) { return nil, errNotLinux }

// Send fails on this system.
func (*Socket) Send(int, []byte) error { return errNotLinux }

// Receive fails on this system.
func (*Socket) Receive([]byte) (n, iface int, at time.Duration, err error) {
	return 0, 0, 0, errNotLinux
}

// Wait returns at once on this system.
func (*Socket) Wait(time.Duration, bool) (interrupted bool) { return true }

// Interrupt does nothing on this system.
func (*Socket) Interrupt() {}

// Dropped fails on this system.
func (*Socket) Dropped() (frames int, interfaces uint, err error) { return 0, 0, errNotLinux }

// GrowSendBuffers fails on this system.
func (*Socket) GrowSendBuffers(int) error { return errNotLinux }

// BufferSizes returns zeros on this system.
func (*Socket) BufferSizes() (receiveBytes, sendBytes int) { return 0, 0 }

// Close fails on this system.
func (*Socket) Close() error { return errNotLinux }
