package dataplane

import (
	"errors"
	"slices"

	"github.com/cilium/ebpf"
)

// applyChange records a change to an interface before making it, so that any later process can undo it.
func (s *Switch) applyChange(i *iface, what uint32, do func() error) error {
	before, err := s.recordedChanges(i)
	if err != nil {
		return err
	}
	if err := s.state[changesMap].Put(i.index, before|what); err != nil {
		return err
	}
	if err := do(); err != nil {
		return errors.Join(err, s.state[changesMap].Put(i.index, before))
	}
	return nil
}

// undoChange reverts a change only if this switch made it.
func (s *Switch) undoChange(i *iface, what uint32, revert func() error) error {
	made, err := s.recordedChanges(i)
	if err != nil || made&what == 0 {
		return err
	}
	if err := revert(); err != nil {
		return err
	}
	return s.state[changesMap].Put(i.index, made&^what)
}

func (s *Switch) recordedChanges(i *iface) (made uint32, err error) {
	if err := s.state[changesMap].Lookup(i.index, &made); !errors.Is(err, ebpf.ErrKeyNotExist) {
		return made, err
	}
	return 0, nil
}

// dropStaleChanges deletes the records of interfaces that are no longer ports, or no longer exist.
func (s *Switch) dropStaleChanges(all []*iface) error {
	var index, made uint32
	var stale []uint32
	records := s.state[changesMap].Iterate()
	for records.Next(&index, &made) {
		if !slices.ContainsFunc(all, func(i *iface) bool { return i.index == index && s.owns(i) }) {
			stale = append(stale, index)
		}
	}
	err := records.Err()
	for _, index := range stale {
		err = errors.Join(err, s.state[changesMap].Delete(index))
	}
	return err
}
