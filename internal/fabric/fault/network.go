package fault

import (
	"math/rand/v2"
	"strings"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// Cut is the effect of one fault on one switch. In a set of ports, bit p-1 is port p.
type Cut struct {
	*record.Fault
	Index   int    // the index among the run's faults
	egress  uint64 // the ports on which no frame leaves
	ingress uint64 // the ports on which all arriving frames are dropped
}

// Cuts lists the effects that the run's faults have on a switch and its cables.
func Cuts(sw *plan.Switch, run *record.Run) []Cut {
	var cuts []Cut
	for i := range run.Faults {
		f := &run.Faults[i]
		if f.Name == sw.Name && f.Kind != Unguard || isOfPlane(f) && strings.HasSuffix(sw.Name, "@"+f.Name) {
			cuts = append(cuts, Cut{Fault: f, Index: i, egress: ^uint64(0)})
		}
		for _, port := range sw.Ports {
			if f.Name != sw.Name+"+"+port.Peer && f.Name != port.Peer+"+"+sw.Name {
				continue
			}
			cut := Cut{Fault: f, Index: i, egress: PortBit(port.Port)}
			if !strings.Contains(port.Peer, "@") { // a peer that is a switch blocks the other direction itself
				cut.ingress = cut.egress
			}
			cuts = append(cuts, cut)
		}
	}
	return cuts
}

// PortBit returns the set that holds only the given port.
func PortBit(port int) uint64 { return 1 << (port - 1) }

// Blocked returns the set of ports on which a frame from port in may not leave.
// Under an Omit fault, each call returns a new random set.
func (c *Cut) Blocked(in int, rng *rand.Rand) uint64 {
	switch {
	case c.ingress&PortBit(in) != 0:
		return ^uint64(0)
	case c.Kind == Omit:
		return rng.Uint64()
	}
	return c.egress
}

// RemoveStamps makes every switch keep the sender's own stamp, and removes the gates and age limits,
// which judge stamps. It is the control experiment for timing faults (CrossTalk, section 4.3).
func RemoveStamps(p *plan.Plan) {
	for _, sw := range p.Switches {
		for i := range sw.Rules {
			sw.Rules[i].Stamp, sw.Rules[i].Unique, sw.Rules[i].Once = false, false, 0
			sw.Rules[i].Gate, sw.Rules[i].MaxAge = nil, 0
		}
	}
}
