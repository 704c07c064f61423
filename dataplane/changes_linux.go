package dataplane

import (
	"errors"
	"slices"

	"github.com/cilium/ebpf"
)

// change notes a change before it makes it, so that any later process can undo it.
func (s *Switch) change(i *iface, what uint32, do func() error) error {
	before, err := s.changes(i)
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

// undo reverts a change only if this switch made it.
func (s *Switch) undo(i *iface, what uint32, revert func() error) error {
	made, err := s.changes(i)
	if err != nil || made&what == 0 {
		return err
	}
	if err := revert(); err != nil {
		return err
	}
	return s.state[changesMap].Put(i.index, made&^what)
}

func (s *Switch) changes(i *iface) (made uint32, err error) {
	if err := s.state[changesMap].Lookup(i.index, &made); !errors.Is(err, ebpf.ErrKeyNotExist) {
		return made, err
	}
	return 0, nil
}

// dropStaleChanges frees the notes on former ports, deleted interfaces among them.
func (s *Switch) dropStaleChanges(all []*iface) error {
	var index, made uint32
	var stale []uint32
	notes := s.state[changesMap].Iterate()
	for notes.Next(&index, &made) {
		if !slices.ContainsFunc(all, func(i *iface) bool { return i.index == index && s.owns(i) }) {
			stale = append(stale, index)
		}
	}
	err := notes.Err()
	for _, index := range stale {
		err = errors.Join(err, s.state[changesMap].Delete(index))
	}
	return err
}
