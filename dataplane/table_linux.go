package dataplane

import (
	"cmp"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/cilium/ebpf"
)

const (
	firstRule = int(bpfLayoutFIRST_RULE)
	maxProbes = int(bpfLayoutMAX_PROBES)
)

// table is what one write puts in force. bpf/table.h has its layout in the kernel.
type table struct {
	mode  Mode
	ports wiring
	rules []bpfRule
}

type slot [bpfLayoutSLOT_SIZE / 8]uint64

func as[T bpfHeader | bpfPort | bpfRule](s *slot) *T { return (*T)(unsafe.Pointer(s)) }

// encode looks for a hash that keeps every rule within the program's reach. The
// array doubles whenever a few in a row have not.
func (t *table) encode() []slot {
	const triesForEachSize = 4
	multipliers := rand.NewPCG(1, 1)
	for try := 0; ; try++ {
		width := bits.Len(uint(2*len(t.rules)+1)) + try/triesForEachSize // under half full
		header := bpfHeader{Multiplier: multipliers.Uint64() | 1, Shift: uint32(64 - width)}
		slots := make([]slot, firstRule+1<<width+maxProbes)
		if !place(slots[firstRule:], header, t.rules) {
			continue
		}
		if t.mode == XDP {
			header.Xdp = 1
		}
		*as[bpfHeader](&slots[0]) = header
		for port := 1; port < firstRule; port++ {
			as[bpfPort](&slots[port]).Ifindex = t.ports[port]
		}
		return slots
	}
}

// place goes in the order of the hashes, which makes the longest probe least.
func place(slots []slot, h bpfHeader, rules []bpfRule) bool {
	home := func(r bpfRule) int { return int(r.key() * h.Multiplier >> h.Shift) }
	at := -1
	for _, r := range slices.SortedFunc(slices.Values(rules), func(a, b bpfRule) int { return home(a) - home(b) }) {
		if at = max(at+1, home(r)); at-home(r) >= maxProbes {
			return false
		}
		*as[bpfRule](&slots[at]) = r
	}
	return true
}

func decode(slots []slot) *table {
	t := &table{mode: TC}
	if as[bpfHeader](&slots[0]).Xdp != 0 {
		t.mode = XDP
	}
	for port := 1; port < firstRule; port++ {
		t.ports[port] = as[bpfPort](&slots[port]).Ifindex
	}
	for i := firstRule; i < len(slots); i++ {
		if r := as[bpfRule](&slots[i]); r.Ifindex != 0 {
			t.rules = append(t.rules, *r)
		}
	}
	return t
}

func (t *table) counts() []RuleCount {
	counts := make([]RuleCount, len(t.rules))
	for i, r := range t.rules {
		counts[i] = RuleCount{
			In: slices.Index(t.ports[:], r.Ifindex), VL: r.Vl, Out: portsIn(r.Out),
			Forwarded: r.Forwarded, OverRate: r.OverRate, Malformed: r.Malformed,
		}
	}
	slices.SortFunc(counts, func(a, b RuleCount) int { return cmp.Or(a.In-b.In, cmp.Compare(a.VL, b.VL)) })
	return counts
}

func (t *table) write() (*ebpf.Map, error) {
	m, err := newInner(bpfMapXtTable, t.encode())
	if err != nil {
		return nil, fmt.Errorf("write the table: %w", err)
	}
	return m, nil
}

func readTable(m *ebpf.Map) (*table, error) {
	slots := make([]slot, m.MaxEntries())
	if n, err := m.BatchLookup(new(ebpf.MapBatchCursor), make([]uint32, len(slots)), slots, nil); n < len(slots) {
		return nil, fmt.Errorf("read the table: %w", err)
	}
	return decode(slots), nil
}
