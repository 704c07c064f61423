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

// Switch is a handle to a running switch, and is safe for concurrent use. It keeps the
// switch's network namespace alive until it is closed.
type Switch struct {
	name     string
	layout   uint32
	id       ebpf.MapID // see attachedProgram.switchID
	mode     Mode
	fallback error

	mu    sync.Mutex
	ns    *netns.Namespace
	state switchMaps // nil once closed
	sets  portSets
}

// Find opens all switches in the calling thread's network namespace, sorted by name.
// The caller closes each handle.
func Find() ([]*Switch, error) {
	if err := checkPrivilege(); err != nil {
		return nil, err
	}
	all, err := listInterfaces()
	if err != nil {
		return nil, err
	}
	var found []*Switch
	for _, i := range all {
		if i.owner == nil || slices.ContainsFunc(found, func(s *Switch) bool { return s.owns(i) }) {
			continue
		}
		s, err := open(i, all)
		if err != nil {
			for _, s := range found {
				closeQuietly(s)
			}
			return nil, fmt.Errorf("open %s: %w", i.owner.name, err)
		}
		found = append(found, s)
	}
	slices.SortFunc(found, func(a, b *Switch) int { return strings.Compare(a.name, b.name) })
	return found, nil
}

// open opens the switch that a port belongs to. Until an upgrade has reached all of its
// ports, the earlier version's maps are the ones that count.
func open(port *iface, all []*iface) (*Switch, error) {
	oldest := port.owner
	for _, i := range all {
		for _, p := range i.hooks {
			if p.switchID() == oldest.switchID() && p.layout < oldest.layout {
				oldest = p
			}
		}
	}
	found, err := openMaps(oldest.maps)
	if err != nil {
		return nil, err
	}
	s, err := newHandle(oldest.name, oldest.layout, found)
	if err == nil && port.hooks[XDP] != nil {
		s.mode = XDP
	}
	return s, err
}

// newHandle takes ownership of the maps, and closes them if it fails.
func newHandle(name string, layout uint32, maps switchMaps) (s *Switch, err error) {
	s = &Switch{name: name, layout: layout, mode: TC, state: maps}
	if s.id, err = mapID(maps[changesMap]); err == nil {
		s.ns, err = netns.Current()
	}
	if err != nil {
		return nil, errors.Join(err, maps.Close())
	}
	return s, nil
}

// Name returns the switch's name in the plan.
func (s *Switch) Name() string { return s.name }

// Mode returns XDP or TC: the mode of the switch when this handle was created.
func (s *Switch) Mode() Mode { return s.mode }

// FallbackReason returns the reason why [Load] in mode [Auto] could not use XDP. It returns
// nil if Load did not fall back to TC, and for a handle from [Find].
func (s *Switch) FallbackReason() error { return s.fallback }

// Replace replaces the rules atomically: each frame is handled entirely by the old table or by
// the new one. It returns the old table's final counts, sorted by ingress port and then by VL id.
// A rule whose rate and burst stay the same keeps the level of its token bucket. An unchanged gate
// keeps its count, and any other stays shut until its next window opens. Like [Load],
// Replace does not look for forwarding loops.
func (s *Switch) Replace(rules []plan.Rule) (retired []RuleCount, err error) {
	err = s.exclusively("replace the table of", func() error {
		if err := s.checkLayout(); err != nil {
			return err
		}
		if s.outdated() {
			return errors.New("an earlier version of xtplan loaded it; load it again to upgrade it")
		}
		m, old, err := s.state.activeTable()
		if err != nil {
			return err
		}
		defer closeQuietly(m)
		next, err := compile(rules, &old.ports)
		if err != nil {
			return err
		}
		next.mode = old.mode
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

// Unload stops the switch and restores its interfaces to their state before the load. The
// caller must still close the handle. Unloading twice is harmless.
func (s *Switch) Unload() error {
	return s.exclusively("unload", func() error {
		all, err := listInterfaces()
		if err != nil {
			return err
		}
		// Deleting the table stops all ports at once, and makes other handles return ErrUnloaded.
		if s.checkLayout() == nil {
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

func (s *Switch) owns(i *iface) bool { return i.owner != nil && i.owner.switchID() == s.id }

// checkLayout requires that this version can read the switch's maps.
func (s *Switch) checkLayout() error {
	if s.layout != layoutVersion && !s.outdated() {
		return errors.New("another version of xtplan loaded it, whose tables differ; unload it first")
	}
	return nil
}

// exclusively runs f in the switch's namespace, while no other goroutine or process changes the switch.
func (s *Switch) exclusively(verb string, f func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	err := os.ErrClosed
	if s.state != nil {
		err = s.ns.Do(func() error { return withLock(s.name, f) })
	}
	if err != nil {
		return fmt.Errorf("%s %s: %w", verb, s.name, err)
	}
	return nil
}
