package verify

import (
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// needsAgreement reports whether a frame must reach all of the channel's destinations or none.
func (c *route) needsAgreement() bool { return c.Kind == plan.Agreement || c.Kind == plan.Ordered }

// isRelayRoute reports whether the channel is one of a relayed pipe's routes over cross-links.
func (c *route) isRelayRoute() bool { return c.Kind == plan.Relayed && len(c.Via) > 0 }

func (v *verifier) pipeStreams() (all []requiredStream) {
	for _, s := range servicespec.Services(v.plan.Topology) {
		for _, p := range s.Pipes {
			n := requiredStream{
				stream:       stream{traffic: traffic{s.Label(&p), plan.Kind(p.Delivery)}, source: p.Source},
				destinations: p.Destinations,
			}
			all = append(all, n)
			for _, n.via = range v.plan.Positions {
				if p.Delivery == servicespec.Relayed && v.plan.Topology.Network.Planes > 1 {
					all = append(all, n)
				}
			}
		}
	}
	return all
}

func (v *verifier) addPipeDemands(all map[traffic]peakLoad) {
	net := &v.plan.Topology.Network
	for label, p := range servicespec.ByLabel(servicespec.Services(v.plan.Topology)) {
		period := v.plan.Services[p.Service].Period
		all[traffic{label, plan.Kind(p.Delivery)}] = peakLoad{
			frames:   1,
			period:   max(1, period/time.Duration(p.Frames)),
			jitter:   min(period, net.SendDelay+2*net.ClockSkew),
			maxFrame: fragment.FrameSize(p.Bytes, 0) + afdx.Checksum,
		}
	}
	// A guard forwards an output as soon as it has a quorum, at any time in the output's window.
	for i := range v.plan.Tasks {
		task := &v.plan.Tasks[i]
		window := task.Round(plan.Output).Receive
		for _, actuator := range servicespec.GuardedActuators(v.plan.Topology, &v.plan.Topology.Tasks[i]) {
			voted := traffic{servicespec.VotedLabel(task.Name, actuator), plan.Direct}
			if d, known := all[voted]; known {
				d.jitter = min(d.period, d.jitter+window.To-window.From)
				all[voted] = d
			}
		}
	}
}

// checkServices checks each service's window against its ordered channels, as
// checkReceiving does for a task.
func (v *verifier) checkServices() {
	net := &v.plan.Topology.Network
	services := servicespec.Services(v.plan.Topology)
	pipes := servicespec.ByLabel(services)
	slowest := make([]time.Duration, len(services))
	for _, c := range v.routes {
		if c.Kind == plan.Ordered {
			slowest[pipes[c.Pipe].Service] = max(slowest[pipes[c.Pipe].Service], c.latency)
		}
	}
	for i, s := range v.plan.Services {
		if net.Timing == topology.Derived { // the proof of the timing covers the network
			slowest[i] = min(slowest[i], 1)
		}
		switch {
		case s.Period != services[i].Period:
			v.fail(Timeline, "service %q has a period of %s, but its topology says %s",
				s.Name, units.Duration(s.Period), units.Duration(services[i].Period))
		case slowest[i] == 0:
		case !covers(s.Accept, widen(plan.Span{To: net.SendDelay}, net.ClockSkew, 0)):
			v.fail(Timeline, "service %q has an accept window too narrow for a correct sender's stamps", s.Name)
		case !covers(s.Receive, widen(s.Accept, net.ClockSkew, slowest[i])):
			v.fail(Timeline, "service %q stops receiving before all valid frames have arrived, which may take %s",
				s.Name, units.Duration(slowest[i]))
		case s.Receive.To-s.Receive.From >= s.Period:
			v.fail(Timeline, "service %q has a window that runs into the next cycle's", s.Name)
		}
	}
}

// checkIDBlocks checks that in a managed network an id names the same channel in
// every bank, since nodes follow a change of plan by switching banks only.
func (v *verifier) checkIDBlocks() {
	if v.plan.Topology.Managers == nil {
		return
	}
	owners := map[int]*route{}
	for _, c := range v.routes {
		ids := []uint16{c.VL}
		for _, r := range c.rules {
			ids = append(ids, r.outputVL())
		}
		first := int(c.VL) / servicespec.Banks
		last := int(c.VL)/servicespec.Banks + len(c.Via)
		if c.Task == "" {
			for _, id := range ids {
				v.claimIDGroup(owners, int(id)/servicespec.Banks, c)
			}
			continue
		}
		for group := first; group <= last; group++ {
			v.claimIDGroup(owners, group, c)
		}
		outsideBlock := func(id uint16) bool {
			group := int(id) / servicespec.Banks
			return id%servicespec.Banks != c.VL%servicespec.Banks || group < first || group > last
		}
		if slices.ContainsFunc(ids, outsideBlock) {
			v.fail(Identity, "%s is relabelled to an id outside its block; "+
				"with managers, it must be its own id plus a multiple of %d", c, servicespec.Banks)
		}
	}
}

// claimIDGroup records c as the owner of a group of ids, which has one id in each bank.
// A group may be shared only among flows and services, or by one channel in two banks.
func (v *verifier) claimIDGroup(owners map[int]*route, group int, c *route) {
	other := owners[group]
	if other != nil && other.Task+c.Task != "" && (other.stream(nil) != c.stream(nil) || other.plane != c.plane) {
		v.fail(Identity, "%s has an id that is set aside for %s in a later plan", c, other)
	}
	owners[group] = c
}
