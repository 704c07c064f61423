package dataplane

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/cilium/ebpf"
)

// layoutWithoutGates is the layout of the first release. Its tables are shorter, and it has no gate
// states and two verdicts fewer. All else is as in bpf/table.h, so the same code reads its maps.
const layoutWithoutGates = 3

// inheritedMaps serve the programs of both versions during an upgrade, so that no sender gets
// a second burst, no stamp is issued twice, and the interfaces can still be restored.
var inheritedMaps = []string{bpfMapXtBuckets, bpfMapXtStamps, changesMap}

func (s *Switch) outdated() bool { return s.layout == layoutWithoutGates }

// upgrade moves an outdated switch to this version's programs and maps, without changing its rules.
//
// Programs can only be replaced one port at a time. If the new ones brought new rules, the ports would
// follow two tables for a while, and a mixture of two tables can have a loop. So they get a copy of the
// running table. If the process is killed, the switch forwards as before, and the next load starts again.
func (s *Switch) upgrade(all []*iface) error {
	if !s.outdated() {
		return nil
	}
	created, err := createMaps(s.name)
	if err != nil {
		return err
	}
	next := &Switch{state: created}
	defer func() { closeQuietly(next.state) }() // the maps that s does not keep
	if err := next.inherit(s.state); err != nil {
		return err
	}
	if err := next.replacePrograms(s.hooksInUpgradeOrder(all), all); err != nil {
		return err
	}
	earlier := s.state
	s.state, next.state = next.state, earlier
	s.layout = layoutVersion
	m, _, err := earlier.activeTable()
	if errors.Is(err, ErrUnloaded) {
		return nil
	} else if err != nil {
		return err
	}
	defer closeQuietly(m)
	// This waits for the frames that still use the table, and tells the processes that hold it that it is gone.
	if err := earlier[bpfMapXtTable].Delete(uint32(0)); err != nil {
		return err
	}
	_, err = s.state.retire(m)
	return err
}

// inherit prepares new maps to take over from those of an earlier version.
func (s *Switch) inherit(earlier switchMaps) error {
	for _, name := range inheritedMaps {
		shared, err := earlier[name].Clone()
		if err != nil {
			return err
		}
		closeQuietly(s.state[name])
		s.state[name] = shared
	}
	for verdict := range earlier[bpfMapXtVerdicts].MaxEntries() {
		var perCPU []uint64
		if err := earlier[bpfMapXtVerdicts].Lookup(verdict, &perCPU); err != nil {
			return fmt.Errorf("read the counters: %w", err)
		}
		if err := s.state[bpfMapXtVerdicts].Put(verdict, perCPU); err != nil {
			return fmt.Errorf("copy the counters: %w", err)
		}
	}
	m, running, err := earlier.activeTable()
	if errors.Is(err, ErrUnloaded) {
		return nil
	} else if err != nil {
		return err
	}
	closeQuietly(m)
	// Rules that drop duplicates keep their stamps' places. Those now lie among the slots for gates, which are free.
	for i := range running.rules {
		r := &running.rules[i]
		r.Forwarded, r.Refused, r.Malformed = 0, 0, 0
	}
	if running.mode == XDP {
		if err := s.sets.assign(s.state[bpfMapXtSets], &table{}, running); err != nil {
			return fmt.Errorf("write the port sets: %w", err)
		}
	}
	return s.state.activate(running)
}

// hook is a place at which a program is attached.
type hook struct {
	port *iface
	mode Mode
}

// hooksInUpgradeOrder lists first the hooks that an interrupted upgrade has reached. As long as any hook has
// other maps than the newest, one then has the earlier version's program, which marks the upgrade as unfinished.
func (s *Switch) hooksInUpgradeOrder(all []*iface) (hooks []hook) {
	for _, i := range all {
		for mode := range i.hooks {
			if s.owns(i) {
				hooks = append(hooks, hook{i, mode})
			}
		}
	}
	slices.SortStableFunc(hooks, func(a, b hook) int {
		return cmp.Compare(b.port.hooks[b.mode].layout, a.port.hooks[a.mode].layout)
	})
	return hooks
}

// replacePrograms gives all the hooks programs on this switch's maps, or else puts the former ones back.
func (s *Switch) replacePrograms(hooks []hook, all []*iface) (err error) {
	formers := map[ebpf.ProgramID]*openProgram{}
	for _, h := range hooks {
		if p := h.port.hooks[h.mode]; formers[p.id] == nil {
			if formers[p.id], err = p.open(); err != nil {
				return err
			}
			defer closeQuietly(formers[p.id])
		}
	}
	for _, h := range hooks {
		former := formers[h.port.hooks[h.mode].id]
		defer func() {
			if err != nil {
				err = errors.Join(err, s.attach(h.port, h.mode, former))
			}
		}()
		program, err := s.program(h.mode, all)
		if err != nil {
			return err
		}
		err = s.attach(h.port, h.mode, program)
		closeQuietly(program)
		if err != nil {
			return err
		}
	}
	return nil
}
