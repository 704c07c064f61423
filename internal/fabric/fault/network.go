package fault

import (
	"math/rand/v2"
	"strings"

	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// Cut is what one fault does to one switch. In a set of ports, bit p-1 is port p.
type Cut struct {
	*record.Fault
	Index   int    // among the run's faults
	egress  uint64 // no frame leaves by these
	ingress uint64 // frames that come in by these go nowhere
}

// Cuts lists the faults of a switch and of its cables.
func Cuts(sw *plan.Switch, run *record.Run) []Cut {
	var cuts []Cut
	for i := range run.Faults {
		f := &run.Faults[i]
		if f.Name == sw.Name && f.Kind != Unguard {
			cuts = append(cuts, Cut{Fault: f, Index: i, egress: ^uint64(0)})
		}
		for _, port := range sw.Ports {
			if f.Name != sw.Name+"+"+port.Peer && f.Name != port.Peer+"+"+sw.Name {
				continue
			}
			cut := Cut{Fault: f, Index: i, egress: Bit(port.Port)}
			if !strings.Contains(port.Peer, "@") { // a switch would have a cut of its own
				cut.ingress = cut.egress
			}
			cuts = append(cuts, cut)
		}
	}
	return cuts
}

// Bit is the set that holds one port.
func Bit(port int) uint64 { return 1 << (port - 1) }

// Blocked is the set of ports by which a frame that came in by port in may not
// leave. A switch that omits chooses anew at each call.
func (c *Cut) Blocked(in int, rng *rand.Rand) uint64 {
	switch {
	case c.ingress&Bit(in) != 0:
		return ^uint64(0)
	case c.Kind == Omit:
		return rng.Uint64()
	}
	return c.egress
}

// RemoveStamps makes every switch pass on the stamp that the sender claims. It
// is the control for timing faults (CrossTalk, section 4.3).
func RemoveStamps(p *plan.Plan) {
	for _, sw := range p.Switches {
		for i := range sw.Rules {
			sw.Rules[i].Stamp, sw.Rules[i].Unique, sw.Rules[i].Once = false, false, 0
		}
	}
}
