package tables

import (
	"fmt"
	"math"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/topology"
)

// IDs allocates virtual-link ids from 1 upwards, and skips the ids that flows have fixed.
type IDs struct {
	fixed map[int]bool
	last  int
}

// NewIDs returns an allocator in which the flows' fixed ids are reserved.
func NewIDs(flows []topology.Flow) *IDs {
	ids := &IDs{fixed: map[int]bool{}}
	for _, flow := range flows {
		if flow.VL != 0 {
			ids.fixed[int(flow.VL)] = true
		}
	}
	return ids
}

// Next returns a new id, which is unique as long as Err is nil. It keeps counting past
// the last valid id, so that Err can report how many ids are needed.
func (ids *IDs) Next() uint16 {
	for ids.last++; ids.fixed[ids.last]; {
		ids.last++
	}
	return uint16(ids.last)
}

// Block allocates n consecutive ids and returns the first, a multiple of servicespec.Banks.
func (ids *IDs) Block(n int) uint16 {
	first := (ids.last/servicespec.Banks + 1) * servicespec.Banks
	for id := first; id < first+n; id++ {
		if ids.fixed[id] {
			first = (id/servicespec.Banks + 1) * servicespec.Banks
		}
	}
	ids.last = first + n - 1
	return uint16(first)
}

// Err returns an error if more ids were allocated than exist.
func (ids *IDs) Err() error { return CheckIDs(ids.last) }

// CheckIDs returns an error if need exceeds the number of virtual-link ids.
func CheckIDs(need int) error {
	if need <= math.MaxUint16 {
		return nil
	}
	return fmt.Errorf("the channels need %d virtual-link ids, and a frame's address has room for %d; "+
		"merge tasks or flows, use fewer replicas or rejoin: false, or split the network", need, math.MaxUint16)
}
