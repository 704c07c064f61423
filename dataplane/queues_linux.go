package dataplane

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
)

// modeForQueues returns the mode to load in. Only TC mode sends through the ports' queues.
func modeForQueues(mode Mode, cfg Config) (Mode, error) {
	for vl, level := range cfg.Priorities {
		if level < 0 || level >= qdisc.Levels {
			return mode, fmt.Errorf("vl %d has priority %d; priorities are 0 to %d", vl, level, qdisc.Levels-1)
		}
	}
	switch {
	case cfg.QueueBytes < 0:
		return mode, fmt.Errorf("a queue cannot hold %d bytes", cfg.QueueBytes)
	case len(cfg.Priorities) == 0:
		return mode, nil
	case mode == XDP:
		return mode, errors.New("XDP bypasses the ports' queues, so it cannot send by priority; use TC")
	}
	return TC, nil
}

// withQueues calls install, and gives the ports the queues that go with its table. Queues that are
// missing are added first, and taken away again if install fails. Others change only if it succeeds.
func (s *Switch) withQueues(cfg Config, ports []*iface, install func() error) error {
	queues := qdisc.Queues{LimitBytes: cmp.Or(cfg.QueueBytes, wire.DefaultBufferBytes), Priorities: cfg.Priorities}
	added, err := s.addMissingQueues(queues, ports)
	if err == nil {
		err = install()
	}
	if err != nil {
		for i := range added {
			err = errors.Join(err, s.removeQueues(i))
		}
		return err
	}
	for _, i := range ports {
		if len(queues.Priorities) == 0 {
			err = errors.Join(err, s.removeQueues(i))
			if s.mode == TC {
				err = errors.Join(err, qdisc.DropPriorities(i.name, queues.LimitBytes))
			}
		} else if !added[i] {
			err = errors.Join(err, qdisc.Install(i.name, queues))
		}
	}
	if err != nil {
		return fmt.Errorf("the new table is active, but not its priorities; load again: %w", err)
	}
	return nil
}

func (s *Switch) addMissingQueues(queues qdisc.Queues, ports []*iface) (added map[*iface]bool, err error) {
	if len(queues.Priorities) == 0 {
		return nil, nil
	}
	added = map[*iface]bool{}
	for _, i := range ports {
		state, err := qdisc.Inspect(i.name)
		if err != nil {
			return added, err
		}
		if state.Prioritised {
			continue
		}
		if err := s.applyChange(i, addedQueues, func() error { return qdisc.Install(i.name, queues) }); err != nil {
			return added, err
		}
		added[i] = true
	}
	return added, nil
}

// removeQueues takes away the priority queues of a port, if this switch added them.
func (s *Switch) removeQueues(i *iface) error {
	return s.undoChange(i, addedQueues, func() error { return qdisc.Remove(i.name) })
}
