package dataplane

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"
	"time"
	"unsafe"

	"github.com/cilium/ebpf"

	"github.com/xtplan/xtplan/planner/plan"
)

const (
	firstRule = int(bpfLayoutFIRST_RULE)
	maxProbes = int(bpfLayoutMAX_PROBES)
)

// table is the part of a switch that is replaced atomically. bpf/table.h defines its layout in the kernel.
type table struct {
	mode   Mode
	ports  ifindexByPort
	rules  []bpfRule
	gates  map[uint64]*bpfGate // by the key of their rule
	tapped bool
}

type slot [bpfLayoutSLOT_SIZE / 8]uint64

func slotAs[T bpfHeader | bpfPort | bpfRule | bpfGate](s *slot) *T { return (*T)(unsafe.Pointer(s)) }

// encode returns the table's slots up to the last gate. The kernel zeroes the remaining slots.
func (t *table) encode() []slot {
	header, places := t.chooseHash()
	if t.mode == XDP {
		header.Xdp = 1
	}
	if t.tapped {
		header.Tapped = 1
	}
	header.Gates = uint32(len(t.gates))
	slots := make([]slot, int(header.RulesEnd)+plan.MaxPorts)
	*slotAs[bpfHeader](&slots[0]) = header
	for i, ifindex := range t.ports[1:] {
		slotAs[bpfPort](&slots[int(header.RulesEnd)+i]).Ifindex = ifindex
	}
	for i, r := range t.rules {
		if r.gated() {
			r.Malformed = uint64(len(slots)) // the same word, in a gated rule, is its gate's slot
			slots = append(slots, slot{})
			*slotAs[bpfGate](&slots[r.Malformed]) = *t.gates[r.key()]
		}
		*slotAs[bpfRule](&slots[firstRule+places[i]]) = r
	}
	return slots
}

// chooseHash tries a few hash functions, and returns the one with the fewest collisions that puts
// every rule within maxProbes of its hash. The array is at most half full, so nearly all functions do.
func (t *table) chooseHash() (best bpfHeader, places []int) {
	const tries = 8
	width := min(bits.Len(uint(4*len(t.rules)+1)), int(bpfLayoutMAX_HASH_BITS))
	multipliers, fewest := rand.NewPCG(1, 1), math.MaxInt
	for try := 0; fewest == math.MaxInt || try < tries && fewest > 0; try++ {
		h := bpfHeader{
			Multiplier: multipliers.Uint64() | 1,
			Shift:      uint32(64 - width),
			RulesEnd:   uint32(firstRule + 1<<width + maxProbes),
		}
		if at, misses := placeRules(h, t.rules); misses < fewest {
			best, places, fewest = h, at, misses
		}
	}
	return best, places
}

// placeRules returns each rule's slot, and the total number of probes that would miss. That
// number is math.MaxInt if a rule does not fit within maxProbes.
func placeRules(h bpfHeader, rules []bpfRule) (places []int, misses int) {
	taken := make([]bool, int(h.RulesEnd)-firstRule)
	for _, r := range rules {
		home := int(r.key() * h.Multiplier >> h.Shift)
		probes := slices.Index(taken[home:home+maxProbes], false)
		if probes < 0 {
			return nil, math.MaxInt
		}
		taken[home+probes] = true
		places = append(places, home+probes)
		misses += probes
	}
	return places, misses
}

func decodeTable(slots []slot) *table {
	t := &table{mode: TC, tapped: slotAs[bpfHeader](&slots[0]).Tapped != 0, gates: map[uint64]*bpfGate{}}
	rulesEnd := int(slotAs[bpfHeader](&slots[0]).RulesEnd)
	if slotAs[bpfHeader](&slots[0]).Xdp != 0 {
		t.mode = XDP
	}
	for i := range plan.MaxPorts {
		t.ports[1+i] = slotAs[bpfPort](&slots[rulesEnd+i]).Ifindex
	}
	for i := firstRule; i < rulesEnd; i++ {
		if r := slotAs[bpfRule](&slots[i]); r.Ifindex != 0 {
			if r.gated() {
				gate := *slotAs[bpfGate](&slots[r.Malformed])
				t.gates[r.key()], r.Malformed = &gate, gate.Malformed
			}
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
			Forwarded: r.Forwarded, OverRate: r.Refused, Malformed: r.Malformed,
		}
		if g := t.gates[r.key()]; g != nil {
			counts[i].Gate, counts[i].OutsideWindow, counts[i].OverCount = g.planned(), g.OutsideWindow, g.OverCount
		}
		if r.MaxLength == 0 {
			counts[i].OverRate, counts[i].Duplicates = 0, r.Refused
			counts[i].Malformed, counts[i].Stale = 0, r.Malformed
			counts[i].MaxAge = time.Duration(r.Interval)
		}
	}
	slices.SortFunc(counts, func(a, b RuleCount) int { return cmp.Or(a.In-b.In, cmp.Compare(a.VL, b.VL)) })
	return counts
}

func (t *table) forwarded() (frames uint64) {
	for _, r := range t.rules {
		frames += r.Forwarded
	}
	return frames
}

// markTapped makes the programs check for a running capture. The header holds no counter,
// so overwriting it loses no count.
func markTapped(m *ebpf.Map) error {
	var first slot
	if err := m.Lookup(uint32(0), &first); err != nil {
		return err
	}
	slotAs[bpfHeader](&first).Tapped = 1
	return m.Put(uint32(0), &first)
}

func (t *table) write() (*ebpf.Map, error) {
	m, err := newInnerMap(bpfMapXtTable, t.encode())
	if err != nil {
		return nil, fmt.Errorf("write the table: %w", err)
	}
	return m, nil
}

func readTable(m *ebpf.Map) (*table, error) {
	var first slot
	if err := m.Lookup(uint32(0), &first); err != nil {
		return nil, fmt.Errorf("read the table: %w", err)
	}
	header := slotAs[bpfHeader](&first)
	slots := make([]slot, min(header.RulesEnd+plan.MaxPorts+header.Gates, m.MaxEntries()))
	if n, err := m.BatchLookup(new(ebpf.MapBatchCursor), make([]uint32, len(slots)), slots, nil); n < len(slots) {
		return nil, fmt.Errorf("read the table: %w", err)
	}
	return decodeTable(slots), nil
}
