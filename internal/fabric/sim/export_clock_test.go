package sim

import (
	"context"
	"time"

	"github.com/xtplan/xtplan/internal/results/record"
)

// RunWithWrongClocks is Run, except that some clocks are off. The function gives their offset at
// a true time, or 0 while they are right.
func RunWithWrongClocks(
	ctx context.Context, cfg Config, names []string, offsetAt func(time.Duration) time.Duration,
) (record.End, error) {
	s := newSimulation(cfg)
	s.Record = func(e *record.Event) {
		cfg.Record(e)
		offset := offsetAt(s.now.nanos)
		for _, name := range names {
			if c := s.findClock(name); c != nil && offset == 0 {
				*c = s.clockOf(name)
			} else if c != nil {
				*c = clock{seed: c.seed, segmentShift: 62, from: offset, to: offset} // one segment, for ever
			}
		}
	}
	return s.run(ctx)
}

func (s *simulation) findClock(name string) *clock {
	if sw := s.switches[name]; sw != nil {
		return &sw.clock
	}
	seed := s.clockOf(name).seed
	for _, h := range s.hosts {
		if h.clock.seed == seed {
			return &h.clock
		}
	}
	return nil
}
