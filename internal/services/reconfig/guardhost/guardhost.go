// Package guardhost runs a switch and its guard on a Linux host. The switch runs in the
// kernel, so it keeps forwarding after the guard's process ends.
package guardhost

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/services/reconfig/guard"
	"github.com/xtplan/xtplan/internal/services/reconfig/store"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
)

// Port returns the number of the switch's port that leads to its guard, or 0 if it has no guard.
func Port(sw *plan.Switch) int {
	for _, p := range sw.Ports {
		if servicespec.IsGuard(p.Peer) {
			return p.Port
		}
	}
	return 0
}

// Veth returns the interface names of the veth pair between a switch and its guard. They
// are made from a hash, because the switch's own name may be too long for an interface.
func Veth(switchName string) (switchEnd, guardEnd string) {
	sum := sha256.Sum256([]byte(switchName))
	stem := fmt.Sprintf("xtg%x", sum[:5])
	return stem + "s", stem + "g"
}

// HasVeth reports whether the veth pair of the switch's guard exists in this network namespace.
func HasVeth(switchName string) bool {
	name, _ := Veth(switchName)
	_, err := net.InterfaceByName(name)
	return err == nil
}

// Config describes one switch and its guard.
type Config struct {
	Plan   *plan.Plan // the plan that the network started with
	Switch int        // index into Plan.Switches
	Ports  dataplane.Config
	// Interface is the guard's end of its link to the switch. If it is empty, Start creates a veth pair.
	Interface string
	Store     *store.Guard
	Warn      func(message string)
}

// Host is a loaded switch, with a guard that is ready to serve.
type Host struct {
	Switch *dataplane.Switch
	// Version is the version of the table that Start loaded.
	Version uint64
	guard   guard.Config
	port    *agent.GuardPort
}

// Start loads the switch with the table that the guard last saved. A switch that is
// already running loses no frame.
func Start(cfg Config) (_ *Host, err error) {
	sw := cfg.Plan.Switches[cfg.Switch]
	table, err := cfg.Store.Saved.CurrentTable(&sw)
	if err != nil {
		return nil, fmt.Errorf("the table that the guard saved cannot be loaded: %w", err)
	}
	h := &Host{Version: table.Version}
	h.guard = guard.Config{
		Plan:    cfg.Plan,
		Switch:  cfg.Switch,
		Saved:   cfg.Store.Saved,
		Save:    cfg.Store.Save,
		Install: h.install,
		Warn:    cfg.Warn,
	}
	if cfg.Interface == "" {
		cfg.Ports.Interfaces = maps.Clone(cfg.Ports.Interfaces)
		cfg.Ports.Interfaces[Port(&sw)], cfg.Interface = Veth(sw.Name)
		if !HasVeth(sw.Name) {
			defer func() {
				if err != nil {
					err = errors.Join(err, RemoveVeth(sw.Name))
				}
			}()
		}
		if err := makeVeth(sw.Name); err != nil {
			return nil, fmt.Errorf("make the guard's port: %w", err)
		}
	}
	if h.port, err = agent.OpenGuardPort(cfg.Interface, h.guard); err != nil {
		return nil, err
	}
	sw.Rules = table.Rules
	if h.Switch, err = dataplane.Load(sw, cfg.Ports); err != nil {
		h.port.Close()
		return nil, err
	}
	return h, nil
}

func (h *Host) install(t guard.Table, _ codec.Digest) error {
	_, err := h.Switch.Replace(t.Rules)
	return err
}

// Serve counts votes until ctx ends. It returns dataplane.ErrUnloaded once root has unloaded the
// switch. It calls installed for each new table, with an event that is valid only during the call.
func (h *Host) Serve(ctx context.Context, installed func(*record.Event)) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	ended := make(chan error, 1)
	go func() {
		ended <- agent.RunGuard(ctx, h.port, agent.GuardConfig{Config: h.guard, Clock: tai.Clock{}, Record: installed})
	}()
	wasUnloaded := false
	for ticker := time.Tick(time.Second); ; {
		select {
		case err := <-ended:
			if wasUnloaded || err != nil && h.unloaded() {
				return dataplane.ErrUnloaded
			}
			return err
		case <-ticker:
			if h.unloaded() {
				wasUnloaded = true
				stop()
			}
		}
	}
}

func (h *Host) unloaded() bool {
	_, err := h.Switch.Status()
	return errors.Is(err, dataplane.ErrUnloaded)
}

// Close stops the guard and leaves the switch forwarding.
func (h *Host) Close() {
	h.port.Close()
	_ = h.Switch.Close() // forwarding does not depend on this handle
}
