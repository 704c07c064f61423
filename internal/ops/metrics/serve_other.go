//go:build !linux

package metrics

import (
	"context"
	"errors"
	"net"
)

var errNotLinux = errors.New("switches and agents need Linux, and so do their metrics")

// Serve fails on this system.
func Serve(context.Context, net.Listener, func() ([]byte, error)) error { return errNotLinux }

// Publish fails on this system.
func (*Registry) Publish(*net.TCPListener, []string) (stop func(), err error) {
	return nil, errNotLinux
}

// ServePublished fails on this system.
func ServePublished(context.Context) error { return errNotLinux }
