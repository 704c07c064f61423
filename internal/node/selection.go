package node

import (
	"errors"
	"fmt"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol"
)

// selection asks the app, and falls back on the middle value.
func (r *replicaRole) selection() protocol.Selector {
	middle := protocol.MidValue(r.rank)
	return func(values [][]byte) int {
		fallback := middle(values)
		if fallback == protocol.None {
			return fallback
		}
		i, err := r.executor.lanes[0].controller.Select(r.executor.committed, values)
		switch {
		case errors.Is(err, watchdog.ErrNoSelection):
			return fallback
		case err != nil:
			// Its peers may have had an answer, so no choice is safe.
			r.complain("select", r.role.cycle, err)
			r.silence(r.role.cycle, causeOf(err))
			return protocol.None
		case i == protocol.None || i >= 0 && i < len(values) && values[i] != nil:
			return i
		}
		r.complain("selection", r.role.cycle, fmt.Errorf("there is no value with index %d; the middle one is used", i))
		return fallback
	}
}
