package dataplane

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"golang.org/x/sys/unix"
)

// No program reads these two maps. Their form never changes, so that any version
// of xtplan can name and unload the switches of any other.
const (
	identityMap = "xt_identity" // one value: the layout's version in 4 bytes, then the name
	changesMap  = "xt_changes"  // by ifindex: what unloading has to undo
)

const layoutVersion = uint32(bpfLayoutLAYOUT_VERSION)

var (
	programMaps = []string{
		bpfMapXtTable, bpfMapXtSets, bpfMapXtBuckets, bpfMapXtStamps, bpfMapXtVerdicts, bpfMapXtTap, bpfMapXtSamples,
	}
	programs   = map[Mode]string{XDP: bpfProgXtplanXdp, TC: bpfProgXtplanTc}
	objectFile = sync.OnceValues(loadBpf)
)

// state is the maps of one switch, by name. They are the switch: programs come
// and go with each load, and each is bound to them all, so that they can be found.
type state map[string]*ebpf.Map

func newState(name string) (state, error) {
	object, err := objectFile()
	if err != nil {
		return nil, err
	}
	identity := append(binary.BigEndian.AppendUint32(nil, layoutVersion), name...)
	specs := []*ebpf.MapSpec{
		{Name: changesMap, Type: ebpf.Hash, KeySize: 4, ValueSize: 4, MaxEntries: 256},
		{Name: identityMap, Type: ebpf.Array, KeySize: 4, ValueSize: uint32(len(identity)), MaxEntries: 1,
			Contents: []ebpf.MapKV{{Key: uint32(0), Value: identity}}},
	}
	for _, name := range programMaps {
		specs = append(specs, object.Maps[name].Copy())
	}
	s := state{}
	for _, spec := range specs {
		m, err := ebpf.NewMap(spec)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("create map %s: %w", spec.Name, err), s.Close())
		}
		s[spec.Name] = m
	}
	return s, nil
}

func openState(ids map[string]ebpf.MapID) (state, error) {
	s := state{}
	for name, id := range ids {
		m, err := ebpf.NewMapFromID(id)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("open map %s: %w", name, err), s.Close())
		}
		s[name] = m
	}
	return s, nil
}

func (s state) Close() (err error) {
	for _, m := range s {
		err = errors.Join(err, m.Close())
	}
	return err
}

func (s state) loadProgram(mode Mode) (*ebpf.Program, error) {
	object, err := objectFile()
	if err != nil {
		return nil, err
	}
	spec := object.Programs[programs[mode]].Copy()
	for _, name := range programMaps {
		err := spec.Instructions.AssociateMap(name, s[name])
		if err != nil && !errors.Is(err, asm.ErrUnreferencedSymbol) {
			return nil, err
		}
	}
	program, err := ebpf.NewProgram(spec)
	if err != nil {
		return nil, fmt.Errorf("the kernel refuses the program, which needs Linux 6.1 or later: %w", err)
	}
	for name, m := range s {
		if err := program.BindMap(m); err != nil {
			return nil, errors.Join(fmt.Errorf("bind map %s: %w", name, err), program.Close())
		}
	}
	return program, nil
}

// newInner makes a map that fits into the named map of maps, and holds the values.
func newInner[T any](outer string, values []T) (*ebpf.Map, error) {
	object, err := objectFile()
	if err != nil {
		return nil, err
	}
	spec := object.Maps[outer].InnerMap.Copy()
	spec.MaxEntries = max(spec.MaxEntries, uint32(len(values)))
	m, err := ebpf.NewMap(spec)
	if err != nil {
		return nil, err
	}
	if err := fill(m, values); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

func fill[T any](m *ebpf.Map, values []T) error {
	keys := make([]uint32, len(values))
	for i := range keys {
		keys[i] = uint32(i)
	}
	if m.Type() != ebpf.DevMap {
		_, err := m.BatchUpdate(keys, values, nil)
		return err
	}
	for _, key := range keys { // a DEVMAP takes no batches
		// EINVAL is an interface that has been deleted. The others still get their copies.
		if err := m.Put(key, values[key]); err != nil && !errors.Is(err, unix.EINVAL) {
			return err
		}
	}
	return nil
}

func mapID(m *ebpf.Map) (ebpf.MapID, error) {
	info, err := m.Info()
	if err != nil {
		return 0, err
	}
	id, _ := info.ID()
	return id, nil
}

// release closes a descriptor through which nothing is left to write.
func release(c io.Closer) { _ = c.Close() }
