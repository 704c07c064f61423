package timeline

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// LayService gives the window of a service whose slowest ordered channel has that
// latency, or 0 if there is none. Each message is one frame.
func LayService(net *topology.Network, s *servicespec.Service, latency time.Duration) plan.Service {
	laid := plan.Service{Name: s.Name, Period: s.Period}
	if latency > 0 {
		laid.Accept = plan.Span{From: -net.ClockSkew, To: net.SendDelay + net.ClockSkew}
		laid.Receive = plan.Span{From: laid.Accept.From - net.ClockSkew, To: laid.Accept.To + net.ClockSkew + latency}
	}
	return laid
}

// managed is what managers add to a round: room for a later plan's routes, and
// the way through a guard.
func (l layout) managed(kind plan.Kind) time.Duration {
	if l.topo.Managers == nil {
		return 0
	}
	if kind == plan.Output {
		return l.topo.Managers.Headroom + servicespec.Relay(l.topo, l.task)
	}
	return l.topo.Managers.Headroom
}
