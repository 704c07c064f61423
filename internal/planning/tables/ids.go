package tables

import (
	"fmt"
	"math"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/topology"
)

// IDs hands out virtual-link ids from 1, around those that flows have fixed.
type IDs struct {
	fixed map[int]bool
	last  int
}

// NewIDs reserves the ids that the flows fix.
func NewIDs(flows []topology.Flow) *IDs {
	ids := &IDs{fixed: map[int]bool{}}
	for _, flow := range flows {
		if flow.VL != 0 {
			ids.fixed[int(flow.VL)] = true
		}
	}
	return ids
}

// Next gives an id that nothing else has, as long as Err is nil. It counts on
// past the last id so that Err can say how many are needed.
func (ids *IDs) Next() uint16 {
	for ids.last++; ids.fixed[ids.last]; {
		ids.last++
	}
	return uint16(ids.last)
}

// Block gives the first of n ids in a row, from a multiple of servicespec.Banks on.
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

// Err says whether the ids ran out.
func (ids *IDs) Err() error { return CheckIDs(ids.last) }

// CheckIDs says whether there are that many ids.
func CheckIDs(need int) error {
	if need <= math.MaxUint16 {
		return nil
	}
	return fmt.Errorf("the channels need %d virtual-link ids, and a frame's address has room for %d; "+
		"merge tasks or flows, use fewer replicas or rejoin: false, or split the network", need, math.MaxUint16)
}
