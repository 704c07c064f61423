package timeline

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// BuildService returns the windows of a service. The latency is that of its slowest ordered
// channel, or 0 if it has none. Each message is one frame.
func BuildService(net *topology.Network, s *servicespec.Service, latency time.Duration) plan.Service {
	service := plan.Service{Name: s.Name, Period: s.Period}
	if latency > 0 {
		service.Accept = plan.Span{From: -net.ClockSkew, To: net.SendDelay + net.ClockSkew}
		service.Receive = plan.Span{
			From: service.Accept.From - net.ClockSkew, To: service.Accept.To + net.ClockSkew + latency,
		}
	}
	return service
}

// DeriveService returns the windows of a service with ordered channels, under derived timing.
func DeriveService(net *topology.Network, s *servicespec.Service, allowed Allowance) plan.Service {
	service := BuildService(net, s, max(1, allowed.Transit))
	service.Accept.To += allowed.Send
	service.Receive.To += allowed.Send
	return service
}

// headroom is the time that managers add to each round, for the routes of a later plan.
func (l layout) headroom() time.Duration {
	if l.topo.Managers == nil {
		return 0
	}
	return l.topo.Managers.Headroom
}

// managementDelay returns the time that managers add to a round: headroom for the routes
// of a later plan and, for outputs, the delay through a guard.
func (l layout) managementDelay(kind plan.Kind) time.Duration {
	if kind == plan.Output {
		return l.headroom() + servicespec.GuardDelay(l.topo, l.task)
	}
	return l.headroom()
}
