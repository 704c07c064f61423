//go:build !linux

package dataplane

import (
	"context"
	"errors"

	"github.com/xtplan/xtplan/internal/sys/switchtap"
	"github.com/xtplan/xtplan/planner/plan"
)

var errNotLinux = errors.New("a switch needs Linux; 'xtplan sim' runs anywhere")

func init() {
	switchtap.Open = func(switchtap.Switch, int) (switchtap.Tap, error) { return nil, errNotLinux }
}

// Switch exists only on Linux.
type Switch struct{}

// Load fails on this system.
func Load(plan.Switch, Config) (*Switch, error) { return nil, errNotLinux }

// Find fails on this system.
func Find() ([]*Switch, error) { return nil, errNotLinux }

// Name is empty on this system.
func (*Switch) Name() string { return "" }

// Mode is Auto on this system.
func (*Switch) Mode() Mode { return Auto }

// FallbackReason is nil on this system.
func (*Switch) FallbackReason() error { return nil }

// Replace fails on this system.
func (*Switch) Replace([]plan.Rule) (retired []RuleCount, err error) { return nil, errNotLinux }

// Status fails on this system.
func (*Switch) Status() (Status, error) { return Status{}, errNotLinux }

// AwaitCarrier fails on this system.
func (*Switch) AwaitCarrier(context.Context) (Status, error) { return Status{}, errNotLinux }

// Unload fails on this system.
func (*Switch) Unload() error { return errNotLinux }

// Close fails on this system.
func (*Switch) Close() error { return errNotLinux }
