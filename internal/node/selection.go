package node

import (
	"errors"
	"fmt"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol"
)

// selector returns the function that selects one sensor value. It uses the app's
// Select method if there is one, and otherwise the middle value.
func (r *replicaRole) selector() protocol.Selector {
	middle := protocol.MidValue(r.rank)
	return func(values [][]byte) int {
		fallback := middle(values)
		if fallback == protocol.None {
			return fallback
		}
		i, err := r.stepRunner.workers[0].controller.Select(r.stepRunner.committed, values)
		switch {
		case errors.Is(err, watchdog.ErrNoSelection):
			return fallback
		case err != nil:
			// The call may have succeeded on the peers, so any choice here could diverge from theirs.
			r.warnOnce("select", r.role.cycle, err)
			r.silence(r.role.cycle, causeOf(err))
			return protocol.None
		case i == protocol.None || i >= 0 && i < len(values) && values[i] != nil:
			return i
		}
		err = fmt.Errorf("there is no value with index %d; the middle one is used", i)
		r.warnOnce("selection", r.role.cycle, err)
		return fallback
	}
}
