package dataplane

import (
	"errors"
	"fmt"

	"github.com/cilium/ebpf"
)

// activeTable opens the table that the programs are using. The caller closes the map.
func (s switchMaps) activeTable() (*ebpf.Map, *table, error) {
	var m *ebpf.Map
	switch err := s[bpfMapXtTable].Lookup(uint32(0), &m); {
	case errors.Is(err, ebpf.ErrKeyNotExist):
		return nil, nil, ErrUnloaded
	case err != nil:
		return nil, nil, fmt.Errorf("open the table: %w", err)
	}
	t, err := readTable(m)
	if err != nil {
		return nil, nil, errors.Join(err, m.Close())
	}
	return m, t, nil
}

// swap makes next the active table. Before it writes that, it affects old only by refilling some
// token buckets, so old keeps forwarding if swap fails or the process is killed. The kernel returns
// from that write only when no CPU is still using the old table.
func (s *Switch) swap(old, next *table) error {
	var tap bpfTap
	if err := s.state[bpfMapXtTap].Lookup(uint32(0), &tap); err != nil {
		return fmt.Errorf("look for a capture: %w", err)
	}
	next.tapped = tap.Session != 0
	if err := assignBuckets(s.state[bpfMapXtBuckets], old, next); err != nil {
		return fmt.Errorf("fill the token buckets: %w", err)
	}
	if next.mode == XDP {
		if err := s.sets.assign(s.state[bpfMapXtSets], old, next); err != nil {
			return fmt.Errorf("write the port sets: %w", err)
		}
	}
	return s.state.withGateStates(func(states gateStates) error {
		shut := states.assign(old, next)
		if err := s.state.activate(next); err != nil {
			return err
		}
		states.start(old, shut)
		return nil
	})
}

func (s switchMaps) activate(next *table) error {
	m, err := next.write()
	if err != nil {
		return err
	}
	defer closeQuietly(m)
	if err := s[bpfMapXtTable].Put(uint32(0), m); err != nil {
		return fmt.Errorf("activate the table: %w", err)
	}
	return nil
}

// retire reads the final counts of a table that has been replaced, and adds its
// forwarded frames to the switch's total.
func (s switchMaps) retire(m *ebpf.Map) (*table, error) {
	old, err := readTable(m)
	if err != nil {
		return nil, err
	}
	var perCPU []uint64
	if err := s[bpfMapXtVerdicts].Lookup(uint32(bpfVerdictFORWARDED), &perCPU); err != nil {
		return nil, fmt.Errorf("read the counters: %w", err)
	}
	perCPU[0] += old.forwarded()
	return old, s[bpfMapXtVerdicts].Put(uint32(bpfVerdictFORWARDED), perCPU)
}

// assignBuckets gives each policed rule a token bucket. A rule that is also in the old table keeps its
// bucket, and so its last stamp. A bucket is refilled if its rule is new or changes its rate, burst or clock.
func assignBuckets(buckets *ebpf.Map, old, next *table) error {
	kept := map[uint64]bpfRule{}
	free := indexPool{taken: map[uint32]bool{}}
	for _, r := range old.rules {
		if r.policed() {
			kept[r.key()] = r
			free.taken[uint32(r.bucket())] = true
		}
	}
	var refill []uint32
	for i := range next.rules {
		r := &next.rules[i]
		if !r.policed() {
			continue
		}
		before, ok := kept[r.key()]
		if !ok {
			before.Entry = uint16(free.take())
		}
		r.Entry = r.Entry&stampBit | before.bucket()
		if before.Interval != r.Interval || before.Slack != r.Slack || before.Entry != r.Entry {
			refill = append(refill, uint32(r.bucket()))
		}
	}
	if len(refill) == 0 {
		return nil
	}
	_, err := buckets.BatchUpdate(refill, make([]uint64, len(refill)), nil)
	return err
}

// indexPool hands out the lowest indexes that are not taken.
type indexPool struct {
	taken map[uint32]bool
	next  uint32
}

func (p *indexPool) take() uint32 {
	for p.taken[p.next] {
		p.next++
	}
	p.next++
	return p.next - 1
}
