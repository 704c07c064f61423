package dataplane

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"
)

// No eBPF program reads these two maps. Their layout never changes, so that any version
// of xtplan can identify and unload the switches of any other version.
const (
	identityMap = "xt_identity" // one value: the layout's version in 4 bytes, then the name
	changesMap  = "xt_changes"  // by ifindex: the changes that Unload must undo
)

const layoutVersion = uint32(bpfLayoutLAYOUT_VERSION)

var (
	programMaps = []string{
		bpfMapXtTable, bpfMapXtSets, bpfMapXtBuckets, bpfMapXtStamps, bpfMapXtGates,
		bpfMapXtVerdicts, bpfMapXtTap, bpfMapXtSamples,
	}
	programs   = map[Mode]string{XDP: bpfProgXtplanXdp, TC: bpfProgXtplanTc}
	objectFile = sync.OnceValues(loadBpf)
)

// switchMaps holds the eBPF maps of one switch, by name. The maps hold all of the switch's state,
// so a load can leave the programs alone. Every map is bound to the programs, so that Find can locate it.
type switchMaps map[string]*ebpf.Map

func createMaps(name string) (switchMaps, error) {
	object, err := objectFile()
	if err != nil {
		return nil, err
	}
	identity := append(binary.BigEndian.AppendUint32(nil, layoutVersion), name...)
	specs := []*ebpf.MapSpec{
		{Name: changesMap, Type: ebpf.Hash, KeySize: 4, ValueSize: 4, MaxEntries: 256},
		labelMap(identityMap, identity),
	}
	for _, name := range programMaps {
		specs = append(specs, object.Maps[name].Copy())
	}
	s := switchMaps{}
	for _, spec := range specs {
		m, err := ebpf.NewMap(spec)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("create map %s: %w", spec.Name, err), s.Close())
		}
		s[spec.Name] = m
	}
	return s, nil
}

// labelMap describes a map that only holds one value, for other processes to read.
func labelMap(name string, value []byte) *ebpf.MapSpec {
	return &ebpf.MapSpec{
		Name: name, Type: ebpf.Array, KeySize: 4, ValueSize: uint32(len(value)), MaxEntries: 1,
		Contents: []ebpf.MapKV{{Key: uint32(0), Value: value}},
	}
}

func openMaps(ids map[string]ebpf.MapID) (switchMaps, error) {
	s := switchMaps{}
	for name, id := range ids {
		m, err := ebpf.NewMapFromID(id)
		if err != nil {
			return nil, errors.Join(fmt.Errorf("open map %s: %w", name, err), s.Close())
		}
		s[name] = m
	}
	return s, nil
}

func (s switchMaps) Close() (err error) {
	for _, m := range s {
		err = errors.Join(err, m.Close())
	}
	return err
}

// newInnerMap creates a map that holds the values and can be stored in the named map of maps.
func newInnerMap[T any](outer string, values []T) (*ebpf.Map, error) {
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
	if err := fillMap(m, values); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

func fillMap[T any](m *ebpf.Map, values []T) error {
	keys := make([]uint32, len(values))
	for i := range keys {
		keys[i] = uint32(i)
	}
	if m.Type() != ebpf.DevMap {
		_, err := m.BatchUpdate(keys, values, nil)
		return err
	}
	for _, key := range keys { // A DEVMAP has no batch update.
		// EINVAL means that the interface has been deleted. The other ports still get their copies.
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

// closeQuietly closes a descriptor that has no pending writes, so its error does not matter.
func closeQuietly(c io.Closer) { _ = c.Close() }
