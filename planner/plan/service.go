package plan

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
)

// The kinds of a service's channels.
const (
	Ordered Kind = "ordered" // through the cross-links, like an agreement channel
	Direct  Kind = "direct"  // by the shortest path
	Relayed Kind = "relayed" // by the shortest path, or over one cross-link position to all planes
)

// Service is the timeline of traffic that is neither a task's nor a flow, such as
// the managers'. Its cycles start at multiples of Period on CLOCK_TAI.
type Service struct {
	Name   string        `json:"name"`
	Period time.Duration `json:"period_ns"`
	// Accept is the window of valid stamps on an ordered channel, and Receive the window in
	// which those frames arrive. Both are empty in a service without ordered channels.
	Accept  Span `json:"accept"`
	Receive Span `json:"receive"`
}

func (c *checker) checkServices(p *Plan) {
	want := servicespec.Services(p.Topology)
	if len(p.Services) != len(want) {
		c.fail(jsonPath{"services"}, "the plan has %d services, and its topology needs %d; route the topology again",
			len(p.Services), len(want))
		return
	}
	for i, s := range p.Services {
		at := jsonPath{"services", i}
		if s.Name != want[i].Name {
			c.fail(at.to("name"), "service %.128q is listed where the topology needs %q; route the topology again",
				s.Name, want[i].Name)
		}
		c.checkTime(at, "period_ns", s.Period, 1)
		c.checkSpan(at.to("accept"), s.Accept)
		c.checkSpan(at.to("receive"), s.Receive)
	}
}

func isServiceKind(k Kind) bool { return k == Ordered || k == Direct || k == Relayed }
