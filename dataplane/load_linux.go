package dataplane

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/privilege"
	"github.com/xtplan/xtplan/planner/plan"
)

// checkPrivilege requires CAP_SYS_ADMIN too, which is needed to open a running program by its id.
func checkPrivilege() error {
	return privilege.Check("a switch", privilege.NetAdmin, privilege.SysAdmin, privilege.BPF)
}

// Load starts a switch. If a switch of that name already runs in the namespace, its rules,
// ports and mode are replaced in one step, and a failure leaves it forwarding as before.
// Ports that already have this version's program keep it, so their links are not reset.
// A switch that is [Status.Outdated] is upgraded without stopping it.
//
// Load does not verify the rules: a table with a forwarding loop floods its cables.
func Load(sw plan.Switch, cfg Config) (*Switch, error) {
	if err := checkPrivilege(); err != nil {
		return nil, err
	}
	if sw.Name == "" {
		return nil, errors.New("load: a switch needs a name")
	}
	var s *Switch
	err := withLock(sw.Name, func() error {
		all, err := listInterfaces()
		if err != nil {
			return err
		}
		if s, err = openOrCreate(sw.Name, all); err != nil {
			return err
		}
		if err := s.load(sw, cfg, all); err != nil {
			return errors.Join(err, s.Close())
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("load %s: %w", sw.Name, err)
	}
	return s, nil
}

func openOrCreate(name string, all []*iface) (*Switch, error) {
	for _, i := range all {
		if i.owner != nil && i.owner.name == name {
			return open(i, all)
		}
	}
	created, err := createMaps(name)
	if err != nil {
		return nil, err
	}
	return newHandle(name, layoutVersion, created)
}

func (s *Switch) load(sw plan.Switch, cfg Config, all []*iface) error {
	if err := s.checkLayout(); err != nil {
		return err
	}
	mode, err := ParseMode(string(cfg.Mode))
	if err != nil {
		return err
	}
	if mode, err = modeForQueues(mode, cfg); err != nil {
		return err
	}
	chosen, ports, err := s.choosePorts(sw, cfg, all)
	if err != nil {
		return err
	}
	next, err := compile(sw.Rules, &ports)
	if err != nil {
		return err
	}
	if err := s.dropStaleChanges(all); err != nil {
		return err
	}
	if err := s.upgrade(all); err != nil {
		return fmt.Errorf("the upgrade from an earlier version failed: %w", err)
	}
	install := func() error { return s.installInMode(mode, next, chosen, all) }
	if err := s.withQueues(cfg, chosen, install); err != nil {
		return err
	}
	for _, i := range all {
		if slices.Contains(chosen, i) {
			err = errors.Join(err, s.detach(i, s.mode))
		} else if s.owns(i) {
			err = errors.Join(err, s.detach(i))
		}
	}
	if err != nil {
		return fmt.Errorf("the new table is active, but an old program is still attached; load again: %w", err)
	}
	return nil
}

// installInMode installs the table in the given mode. In Auto a switch that runs in TC stays there,
// because even a failed try of XDP can reset links. Any other tries XDP, and falls back to TC.
func (s *Switch) installInMode(mode Mode, next *table, chosen, all []*iface) error {
	m, running, err := s.state.activeTable()
	switch {
	case errors.Is(err, ErrUnloaded):
		running = &table{}
	case err != nil:
		return err
	default:
		defer closeQuietly(m)
	}
	if mode == Auto && running.mode == TC {
		mode = TC
	}
	if err := s.installOrFallBack(mode, running, next, chosen, all); err != nil || m == nil {
		return err
	}
	_, _ = s.state.retire(m) // The load has succeeded, even if the old table's counts are lost.
	return nil
}

func (s *Switch) installOrFallBack(mode Mode, old, next *table, chosen, all []*iface) error {
	if mode != TC {
		s.mode, next.mode = XDP, XDP
		err := s.install(old, next, chosen, all)
		if !errors.As(err, new(xdpUnsupportedError)) {
			return err
		}
		if mode == XDP {
			return fmt.Errorf("%w; use --mode tc instead", err)
		}
		s.fallback = err
	}
	s.mode, next.mode = TC, TC
	return s.install(old, next, chosen, all)
}

// install attaches the programs first and swaps the table last. Until the swap, a new port
// matches no rule, and a new hook either uses the old table or passes frames on to the old hook.
func (s *Switch) install(old, next *table, chosen, all []*iface) (err error) {
	for _, i := range chosen {
		if next.mode == XDP && i.lacksXDPFeature(afpacket.XDPRedirect) {
			return xdpUnsupportedError{fmt.Errorf("%s has no native XDP that can redirect", i.name)}
		}
	}
	program, err := s.program(next.mode, all)
	if err != nil {
		return err
	}
	defer closeQuietly(program)
	for _, i := range chosen {
		before := slices.Collect(maps.Keys(i.hooks))
		defer func() {
			if err != nil {
				err = errors.Join(err, s.detach(i, before...))
			}
		}()
		if err := s.attach(i, next.mode, program); err != nil {
			return err
		}
		if err := s.makePromiscuous(i); err != nil {
			return err
		}
	}
	return s.swap(old, next)
}
