package sim

import (
	"math"
	"math/bits"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/fabric/sim/softswitch"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// channel is what the simulator knows of the virtual-link id with which a node sends.
type channel struct {
	source    *host
	priority  uint8
	regulator *regulator    // nil unless the channel carries a flow
	lastEntry time.Duration // when its latest frame counted as entering the first switch
}

// indexChannels fills channelByVL. In a run with guards, a task's channel has one id in each bank.
func (s *simulation) indexChannels(model *wire.Model, hosts map[string]*host) {
	regulators := map[string]*regulator{}
	for i, f := range s.Run.Flows {
		end, _ := s.Run.FlowEnd(i)
		regulators[f.Name] = &regulator{bag: f.BAG, jitter: s.Plan.Topology.Flows[i].Jitter, end: end}
	}
	for _, c := range s.Plan.Channels {
		missing := max(0, int(c.VL)+servicespec.Banks-len(s.channelByVL))
		s.channelByVL = append(s.channelByVL, make([]channel, missing)...)
		s.channelByVL[c.VL] = channel{
			source: hosts[c.Source], priority: uint8(model.Priority(c.Task, c.Flow)), regulator: regulators[c.Flow],
		}
		if h := hosts[c.Source]; h != nil {
			h.levels |= 1 << s.channelByVL[c.VL].priority
		}
		for bank := 1; bank < servicespec.Banks && c.Task != "" && s.Run.Guards != nil; bank++ {
			s.channelByVL[int(c.VL)+bank] = s.channelByVL[c.VL]
		}
	}
}

// buildNetwork creates the switches, and connects them to each other and to the hosts.
func (s *simulation) buildNetwork(model *wire.Model, hosts map[string]*host) {
	s.switches = map[string]*simSwitch{}
	portNumbers := map[[2]string]int{}
	type ingress struct {
		name string
		port int
	}
	limitsAge := map[ingress]bool{}
	for i := range s.Plan.Switches {
		sw := &s.Plan.Switches[i]
		s.switches[sw.Name] = &simSwitch{
			Switch: softswitch.New(sw.Rules), clock: s.clockOf(sw.Name), cuts: fault.Cuts(sw, s.Run),
		}
		for _, end := range sw.Ports {
			portNumbers[[2]string{sw.Name, end.Peer}] = end.Port
		}
		for _, r := range sw.Rules {
			if r.MaxAge != 0 {
				limitsAge[ingress{sw.Name, r.In}] = true
			}
		}
	}

	newPort := func(from, to string, mixed bool) *port {
		p := &port{
			Port: model.Port(from, to), owner: from, peer: to,
			to: s.switches[to], toPort: portNumbers[[2]string{to, from}], host: hosts[to],
		}
		p.lineRate = newLineRate(p.Rate)
		if s.derived && strings.Contains(from, "@") {
			p.Delay = 0 // the hops' weights in such a plan are not allowances
		}
		// Guards may install tables with other limits.
		p.limitsAge = limitsAge[ingress{to, p.toPort}] || s.Run.Guards != nil
		if mixed {
			p.waiting = new([wire.Priorities]fifo[waitingFrame])
		}
		return p
	}
	prioritized := wire.UsesPriorities(s.Plan.Topology)
	levelsByVL := s.levelsByVL()
	for i := range s.Plan.Switches {
		sw := &s.Plan.Switches[i]
		_, plane, _ := strings.Cut(sw.Name, "@")
		levels := levelsByPort(sw, levelsByVL)
		for _, end := range sw.Ports {
			// Guards may install tables that route any priority through any port.
			mixed := prioritized && (s.Run.Guards != nil || bits.OnesCount8(levels[end.Port-1]) > 1)
			s.switches[sw.Name].ports[end.Port-1] = newPort(sw.Name, end.Peer, mixed)
			if h := hosts[end.Peer]; h != nil {
				// A babbler sends with any channel's id, and so at any priority.
				mixed := prioritized && (h.picksOwnTimes || bits.OnesCount8(h.levels) > 1)
				uplink := newPort(end.Peer, sw.Name, mixed)
				uplink.fromNode = true
				uplink.BufferBytes = s.nodeBufferBytes(sw, end.Port, uplink.Rate)
				h.uplinks[afdx.PlaneIndex(plane)] = uplink
			}
		}
	}
}

// levelsByVL returns, for each id, the set of priorities whose frames may carry it anywhere on their route.
func (s *simulation) levelsByVL() map[uint16]uint8 {
	levels := map[uint16]uint8{}
	for _, c := range s.Plan.Channels {
		levels[c.VL] |= 1 << s.channelByVL[c.VL].priority
	}
	for changed := true; changed; {
		changed = false
		for _, sw := range s.Plan.Switches {
			for _, r := range sw.Rules {
				if r.SetVL != 0 && levels[r.VL]&^levels[r.SetVL] != 0 {
					levels[r.SetVL] |= levels[r.VL]
					changed = true
				}
			}
		}
	}
	return levels
}

// levelsByPort returns the set of priorities that leave by each port, indexed by its number minus 1.
func levelsByPort(sw *plan.Switch, levelsByVL map[uint16]uint8) (levels [plan.MaxPorts]uint8) {
	for _, r := range sw.Rules {
		for _, out := range r.Out {
			levels[out-1] |= levelsByVL[r.VL]
		}
	}
	return levels
}

// nodeBufferBytes sizes the queue of the node on a switch's port. It holds twice the sum of the
// bursts that the node's entry rules admit and of what its cable carries in the shortest period.
func (s *simulation) nodeBufferBytes(sw *plan.Switch, in int, rate int64) int {
	bytes := float64(rate) / 8 * s.Run.Tick().Seconds()
	for _, r := range sw.Rules {
		if r.In == in && r.Police != nil {
			bytes += float64(r.Police.Burst) * float64(r.Police.MaxFrame)
		}
	}
	return int(min(2*bytes+2*(afdx.MaxFrame+afdx.Checksum), math.MaxInt32/2))
}
