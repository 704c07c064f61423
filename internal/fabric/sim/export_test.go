package sim

import (
	"context"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// Stall stops ports from sending for a span of true time. They queue what their buffers hold,
// and afterwards send it at line rate.
type Stall struct {
	From, To time.Duration
	Ports    func(owner, peer string) bool
}

// OnPlane selects the ports of a plane's switches, of its nodes, or of both.
func OnPlane(plane string, switches, nodes bool) func(owner, peer string) bool {
	return func(owner, peer string) bool {
		if strings.Contains(owner, "@") {
			return switches && strings.HasSuffix(owner, "@"+plane)
		}
		return nodes && strings.HasSuffix(peer, "@"+plane)
	}
}

// RunStalled is Run with a stall.
func RunStalled(ctx context.Context, cfg Config, stall Stall) (record.End, error) {
	s := newSimulation(cfg)
	s.Record = func(e *record.Event) {
		cfg.Record(e)
		if s.now.nanos < stall.From {
			return
		}
		s.Record = cfg.Record
		var ports []*port
		for _, sw := range s.switches {
			ports = append(ports, sw.ports[:]...)
		}
		for _, h := range s.hosts {
			ports = append(ports, h.uplinks[:]...)
		}
		for _, p := range ports {
			if p != nil && stall.Ports(p.owner, p.peer) {
				p.busyUntil = instant{nanos: stall.To}
			}
		}
	}
	return s.run(ctx)
}
