package plan

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
)

// The kinds of a service's channels.
const (
	Ordered Kind = "ordered" // through the cross-links, like an agreement channel
	Direct  Kind = "direct"  // by the shortest way
	Relayed Kind = "relayed" // by the shortest way, or over one cross-link position to all planes
)

// Service is the timeline of traffic that is neither a task's nor a flow, such as
// the managers'. Its cycles start at multiples of Period on CLOCK_TAI.
type Service struct {
	Name   string        `json:"name"`
	Period time.Duration `json:"period_ns"`
	// Accept holds the stamps that count on an ordered channel, and Receive their
	// arrivals. Both are empty in a service that has none.
	Accept  Span `json:"accept"`
	Receive Span `json:"receive"`
}

func (c *checker) services(p *Plan) {
	want := servicespec.Services(p.Topology)
	if len(p.Services) != len(want) {
		c.fail(place{"services"}, "the plan has %d services, and its topology needs %d; route the topology again",
			len(p.Services), len(want))
		return
	}
	for i, s := range p.Services {
		at := place{"services", i}
		if s.Name != want[i].Name {
			c.fail(at.to("name"), "service %.128q stands where the topology needs %q; route the topology again",
				s.Name, want[i].Name)
		}
		c.time(at, "period_ns", s.Period, 1)
		c.span(at.to("accept"), s.Accept)
		c.span(at.to("receive"), s.Receive)
	}
}

func ofService(k Kind) bool { return k == Ordered || k == Direct || k == Relayed }
