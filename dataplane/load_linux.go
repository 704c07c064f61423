package dataplane

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/sys/privilege"
	"github.com/xtplan/xtplan/planner/plan"
)

// checkPrivilege asks for CAP_SYS_ADMIN because only that opens a running program by its id.
func checkPrivilege() error {
	return privilege.Check("a switch", privilege.NetAdmin, privilege.SysAdmin, privilege.BPF)
}

// Load starts a switch. If one of that name runs in the namespace, its rules,
// ports and mode are replaced in one step, and a failure leaves it forwarding as
// before. Load does not judge the rules: a table with a loop floods its cables.
func Load(sw plan.Switch, cfg Config) (*Switch, error) {
	if err := checkPrivilege(); err != nil {
		return nil, err
	}
	if sw.Name == "" {
		return nil, errors.New("load: a switch needs a name")
	}
	var s *Switch
	err := locked(sw.Name, func() error {
		all, err := survey()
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
			return open(i)
		}
	}
	created, err := newState(name)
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
	chosen, ports, err := s.choosePorts(sw, cfg, all)
	if err != nil {
		return err
	}
	rules, err := compile(sw.Rules, &ports)
	if err != nil {
		return err
	}
	if err := s.dropStaleChanges(all); err != nil {
		return err
	}
	if err := s.installAs(mode, &table{ports: ports, rules: rules}, chosen); err != nil {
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
		return fmt.Errorf("the new table is in force, but an old program is still attached; load again: %w", err)
	}
	return nil
}

// installAs settles the mode.
func (s *Switch) installAs(mode Mode, next *table, chosen []*iface) error {
	if mode != TC {
		s.mode, next.mode = XDP, XDP
		err := s.install(next, chosen)
		if !errors.As(err, new(noXDP)) {
			return err
		}
		if mode == XDP {
			return fmt.Errorf("%w; use --mode tc to do without", err)
		}
		s.fallback = err
	}
	s.mode, next.mode = TC, TC
	return s.install(next, chosen)
}

// install attaches first and swaps last. Until the swap, a new port matches no
// rule, and a new hook follows the old table or passes frames on to the old hook.
func (s *Switch) install(next *table, chosen []*iface) (err error) {
	for _, i := range chosen {
		if next.mode == XDP && i.lacks(xdpRedirects) {
			return noXDP{fmt.Errorf("%s has no native XDP that can redirect", i.name)}
		}
	}
	program, err := s.state.loadProgram(next.mode)
	if err != nil {
		return err
	}
	defer release(program)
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
	}
	m, old, err := s.state.inForce()
	switch {
	case errors.Is(err, ErrUnloaded):
		old = &table{}
	case err != nil:
		return err
	default:
		defer release(m)
	}
	if err := s.swap(old, next); err != nil || m == nil {
		return err
	}
	_, _ = s.state.retire(m) // the new table is in force, whatever becomes of the old one's counts
	return nil
}
