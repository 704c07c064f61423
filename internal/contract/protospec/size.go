package protospec

import (
	"fmt"

	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Limits on the memory that one cycle of all tasks needs. They apply to the sum
// because the simulator and the lab run all nodes on one machine.
const (
	MaxChains     = 4_000_000 // relay chains of oral messages; each takes about 70 bytes
	MaxCycleBytes = 256 << 20
)

// Size is the memory that a task needs in one cycle, summed over all its nodes.
type Size struct {
	Chains int64 // relay chains of oral messages, capped at MaxChains+1
	Bytes  int64 // size of all messages, counted once for each receiver
}

// SizeOf returns the size of the planned task t, whose entry in the topology is spec.
func SizeOf(topo *topology.Topology, spec *topology.Task, t *plan.Task) (s Size) {
	n := int64(len(t.Replicas))
	for _, r := range t.Rounds {
		ends := int64(len(Senders(spec, t)))
		switch r.Kind {
		case plan.Peer:
			ends = n - 1
		case plan.Output:
			ends = int64(len(spec.Actuators))
		case plan.Agreement, plan.Input: // from the sensors
		case plan.Flow, plan.Ordered, plan.Direct, plan.Relayed: // no round has these kinds
		}
		s.Bytes += n * ends * int64(r.Bytes) * int64(Copies(r))
	}
	if of := Of(topo, spec, t); of.Broadcast == topology.OM {
		for step, level := int64(0), n; step <= int64(of.F); step++ {
			level = min(level*max(0, n-step), MaxChains+1)
			s.Chains = min(s.Chains+level, MaxChains+1)
		}
	}
	return s
}

// Plus returns the size of two tasks together.
func (s Size) Plus(other Size) Size { return Size{s.Chains + other.Chains, s.Bytes + other.Bytes} }

// Excess names the limit that s exceeds, with a remedy. It returns "" if s is within the limits.
func (s Size) Excess() string {
	switch {
	case s.Chains > MaxChains:
		return fmt.Sprintf("the replicas would keep over %d chains of oral messages, which is the limit; "+
			"lower tolerate.nodes or the number of replicas, or use crosstalk or sm", MaxChains)
	case s.Bytes > MaxCycleBytes:
		return fmt.Sprintf("the nodes would receive %d MiB in one cycle, and the limit is %d MiB; "+
			"lower state_bytes, sensor_bytes, output_bytes or the number of replicas", (s.Bytes-1)>>20+1,
			MaxCycleBytes>>20)
	}
	return ""
}
