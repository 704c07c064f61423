package dataplane

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/cilium/ebpf"

	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
)

// Switch is a handle on a running switch, safe for concurrent use. It keeps the
// switch's namespace alive until it is closed.
type Switch struct {
	name     string
	layout   uint32
	id       ebpf.MapID // of its identity
	mode     Mode
	fallback error

	mu    sync.Mutex
	ns    *netns.Namespace
	state state // nil once closed
	sets  portSets
}

// Find opens the switches in the calling thread's namespace, in order of name.
func Find() ([]*Switch, error) {
	if err := checkPrivilege(); err != nil {
		return nil, err
	}
	all, err := survey()
	if err != nil {
		return nil, err
	}
	var found []*Switch
	for _, i := range all {
		if i.owner == nil || slices.ContainsFunc(found, func(s *Switch) bool { return s.owns(i) }) {
			continue
		}
		s, err := open(i)
		if err != nil {
			for _, s := range found {
				release(s)
			}
			return nil, fmt.Errorf("open %s: %w", i.owner.name, err)
		}
		found = append(found, s)
	}
	slices.SortFunc(found, func(a, b *Switch) int { return strings.Compare(a.name, b.name) })
	return found, nil
}

func open(port *iface) (*Switch, error) {
	found, err := openState(port.owner.maps)
	if err != nil {
		return nil, err
	}
	s, err := newHandle(port.owner.name, port.owner.layout, found)
	if err == nil && port.hooks[XDP] {
		s.mode = XDP
	}
	return s, err
}

// newHandle takes the maps over, also if it fails.
func newHandle(name string, layout uint32, maps state) (s *Switch, err error) {
	s = &Switch{name: name, layout: layout, mode: TC, state: maps}
	if s.id, err = mapID(maps[identityMap]); err == nil {
		s.ns, err = netns.Current()
	}
	if err != nil {
		return nil, errors.Join(err, maps.Close())
	}
	return s, nil
}

// Name is the switch's name in the plan.
func (s *Switch) Name() string { return s.name }

// Mode is XDP or TC, as the switch ran when the handle was made.
func (s *Switch) Mode() Mode { return s.mode }

// Fallback says why Load, left to choose, chose TC. Otherwise it is nil.
func (s *Switch) Fallback() error { return s.fallback }

// Replace swaps the rules in one write: each frame meets the old table or the
// new. It returns the old table's final counts, by port and then by id. A rule
// whose rate and burst stay the same keeps the level of its bucket.
func (s *Switch) Replace(rules []plan.Rule) (retired []RuleCount, err error) {
	err = s.exclusively("replace the table of", func() error {
		if err := s.checkLayout(); err != nil {
			return err
		}
		m, old, err := s.state.inForce()
		if err != nil {
			return err
		}
		defer release(m)
		next := &table{mode: old.mode, ports: old.ports}
		if next.rules, err = compile(rules, &next.ports); err != nil {
			return err
		}
		if err := s.swap(old, next); err != nil {
			return err
		}
		if old, err = s.state.retire(m); err == nil {
			retired = old.counts()
		}
		return err
	})
	return retired, err
}

// Unload stops the switch and leaves its interfaces as it found them. The handle
// is still to be closed. Unloading twice is harmless.
func (s *Switch) Unload() error {
	return s.exclusively("unload", func() error {
		all, err := survey()
		if err != nil {
			return err
		}
		// Without its table it stops on all ports at once, and other handles can tell.
		if s.layout == layoutVersion {
			if err := s.state[bpfMapXtTable].Delete(uint32(0)); err != nil && !errors.Is(err, ebpf.ErrKeyNotExist) {
				return err
			}
		}
		for _, i := range all {
			if s.owns(i) {
				err = errors.Join(err, s.detach(i))
			}
		}
		return err
	})
}

// Close releases the handle. The switch keeps running.
func (s *Switch) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.state == nil {
		return nil
	}
	err := errors.Join(s.state.Close(), s.ns.Close())
	s.state = nil
	return err
}

func (s *Switch) owns(i *iface) bool { return i.owner != nil && i.owner.id() == s.id }

func (s *Switch) checkLayout() error {
	if s.layout != layoutVersion {
		return errors.New("another version of xtplan loaded it, whose tables differ; unload it first")
	}
	return nil
}

// exclusively runs f in the switch's namespace, with no other change under way.
func (s *Switch) exclusively(verb string, f func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := os.ErrClosed
	if s.state != nil {
		err = s.ns.Do(func() error { return locked(s.name, f) })
	}
	if err != nil {
		return fmt.Errorf("%s %s: %w", verb, s.name, err)
	}
	return nil
}
