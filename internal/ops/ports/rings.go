package ports

import (
	"fmt"
	"math/bits"

	"github.com/xtplan/xtplan/internal/sys/nic"
)

const useTC = "load the switch with --mode tc"

// checkQueues wants one transmit queue, because a NIC serves several in turn, and not in the model's
// order. The exception is a driver that needs one for each CPU under XDP.
func checkQueues(s State, w Want) []Finding {
	if !w.planned() {
		return nil
	}
	if s.Queues == nil {
		return []Finding{finding("queues", Unknown, "%s does not report how many transmit queues it uses", s.label()).
			remedy("there should be one; see 'ls /sys/class/net/%s/queues'", s.Name)}
	}
	rings := sharedRings
	if w.Use.mayUseXDP() && s.CPUs > 1 {
		rings = s.driver().rings
	}
	count := s.Queues.Count
	switch {
	case rings == ringOfCPU && count < s.CPUs:
		f := finding("queues", w.Use.xdpLevel(), "%s has queues for %d of %d CPUs, "+
			"and under XDP it drops the frames that the others forward", s.label(), count, s.CPUs)
		if s.Queues.Max < s.CPUs {
			return []Finding{f.remedy("it has at most %d, so %s", s.Queues.Max, useTC)}
		}
		return []Finding{withQueues(f, s, s.CPUs)}
	case rings == ringOfCPU, rings == ownRings:
		return []Finding{finding("queues", Warning, "under XDP, %s has a transmit ring for each CPU, "+
			"so frames may leave in another order than the model's", s.label()).remedy(useTC)}
	case rings == unknownRings:
		return []Finding{finding("queues", Unknown, "whether %s would keep all frames and their order under XDP "+
			"is not known (transmit queues: %d, CPUs: %d)", s.label(), count, s.CPUs).remedy(useTC)}
	case count > 1:
		return []Finding{withQueues(finding("queues", Warning,
			"%s has %d transmit queues, so frames may leave in another order than the model's", s.Name, count), s, 1)}
	}
	return nil
}

func withQueues(f Finding, s State, count int) Finding {
	counts := fmt.Sprint("tx ", count)
	if s.Queues.Combined {
		counts = fmt.Sprint("combined ", count)
	}
	return f.remedy("ethtool -L %s %s", s.Name, counts).
		correctedBy(fmt.Sprint("the number of queues to ", count), func() error { return nic.SetQueues(s.Name, count) })
}

// spareSlots are those of a ring that hold no waiting frame: drivers keep a few free, and reclaim those
// of sent frames in batches.
const spareSlots = 32

// checkRing compares the transmit ring with the backlog. XDP has no other buffer, and a frame of any
// size takes a slot.
func checkRing(s State, w Want) []Finding {
	if !w.planned() || !w.Use.mayUseXDP() || w.Backlog == 0 {
		return nil
	}
	ring := s.Ring
	level := w.Use.xdpLevel()
	if s.isVeth() {
		ring = &nic.Ring{Size: vethRing, Max: vethRing}
		level = Warning // It drains as fast as the CPU allows.
	}
	switch {
	case ring == nil:
		return []Finding{finding("ring", Unknown,
			"%s does not report the size of its transmit ring, which is its only buffer under XDP", s.label()).
			remedy(useTC)}
	case w.Backlog < 0:
		return []Finding{finding("ring", Unknown, "no backlog is proved for %s, whose transmit ring of %d slots "+
			"is its only buffer under XDP", s.Name, ring.Size).remedy("'xtplan analyze' says why")}
	}
	needed := w.Backlog + spareSlots
	if int64(ring.Size) >= needed {
		return nil
	}
	f := finding("ring", level, "%s has a transmit ring of %d slots, which is its only buffer under XDP, "+
		"and needs %d for a backlog of %d frames", s.Name, ring.Size, needed, w.Backlog)
	if int64(ring.Max) < needed {
		f = f.remedy("it can have at most %d, so %s", max(ring.Max, ring.Size), useTC)
	}
	if ring.Max <= ring.Size {
		return []Finding{f}
	}
	size := int(min(int64(ring.Max), 1<<bits.Len64(uint64(needed-1)))) // some drivers take only powers of two
	if f.Remedy == "" {
		f = f.remedy("ethtool -G %s tx %d", s.Name, size)
	}
	return []Finding{f.correctedBy(fmt.Sprint("the transmit ring to ", size), func() error {
		return nic.SetRing(s.Name, size)
	})}
}
