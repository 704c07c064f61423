package dataplane

import (
	"maps"
	"slices"

	"github.com/cilium/ebpf"
)

// portSets caches the DEVMAPs that one handle has created, because adding a DEVMAP costs an
// RCU grace period. None is ever deleted: new ones overwrite the lowest unused indexes, so
// there are never more than two tables need, plus SPARE_SETS.
type portSets struct {
	ports  ifindexByPort
	byMask map[uint64]portSet
}

type portSet struct {
	index uint32
	id    ebpf.MapID // detects that another handle has overwritten this index
}

// assign points each replicating rule of next at its set. It must run in the
// switch's namespace, where the kernel looks the ifindexes up.
func (p *portSets) assign(outer *ebpf.Map, old, next *table) error {
	wanted := map[uint64]bool{}
	for _, r := range next.rules {
		if r.replicates() {
			wanted[r.Out] = true
		}
	}
	if p.byMask == nil || p.ports != next.ports {
		*p = portSets{next.ports, map[uint64]portSet{}}
	}
	p.evict(outer, wanted)
	maps.DeleteFunc(wanted, func(mask uint64, _ bool) bool { return p.byMask[mask].id != 0 })

	const openAtOnce = 512
	free := p.freeIndexes(old)
	for masks := range slices.Chunk(slices.Sorted(maps.Keys(wanted)), openAtOnce) {
		if err := p.add(outer, masks, free); err != nil {
			return err
		}
	}
	for i := range next.rules {
		if r := &next.rules[i]; r.replicates() {
			r.Target = p.byMask[r.Out].index
		}
	}
	return nil
}

// evict drops the cached sets that another handle has overwritten, and unused sets beyond SPARE_SETS.
func (p *portSets) evict(outer *ebpf.Map, wanted map[uint64]bool) {
	spares := 0
	maps.DeleteFunc(p.byMask, func(mask uint64, set portSet) bool {
		if !wanted[mask] {
			spares++
			return spares > int(bpfLayoutSPARE_SETS)
		}
		var id uint32
		return outer.Lookup(set.index, &id) != nil || ebpf.MapID(id) != set.id
	})
}

func (p *portSets) freeIndexes(old *table) *indexPool {
	free := &indexPool{taken: map[uint32]bool{}}
	for _, r := range old.rules {
		if old.mode == XDP && r.replicates() {
			free.taken[r.Target] = true
		}
	}
	for _, set := range p.byMask {
		free.taken[set.index] = true
	}
	return free
}

// add writes the sets in one batch, for which newer kernels wait a single RCU grace period.
// Older kernels wait once for each set.
func (p *portSets) add(outer *ebpf.Map, masks []uint64, free *indexPool) error {
	var indexes, fds []uint32
	for _, mask := range masks {
		m, err := newInnerMap(bpfMapXtSets, p.ports.ifindexes(mask))
		if err != nil {
			return err
		}
		defer closeQuietly(m)
		id, err := mapID(m)
		if err != nil {
			return err
		}
		p.byMask[mask] = portSet{free.take(), id}
		indexes = append(indexes, p.byMask[mask].index)
		fds = append(fds, uint32(m.FD()))
	}
	_, err := outer.BatchUpdate(indexes, fds, nil)
	return err
}
