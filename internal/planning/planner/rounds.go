package planner

import (
	"errors"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protocols"
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// taskError is an error from Route that is caused by a single task.
type taskError struct {
	task string
	error
}

func (e taskError) Unwrap() error { return e.error }

// checkMessages rejects a task with a message that is too large for an agent to hold in memory.
func checkMessages(spec *topology.Task, task *plan.Task) error {
	for _, round := range task.Rounds {
		if round.Bytes <= protospec.MaxMessage {
			continue
		}
		remedy := "use crosstalk, or tc, which relays only bits"
		protocol := protocols.Of(task.Protocol)
		if protocol.Broadcast == protocols.ChosenPerTask && !task.Filtering && spec.IGOR.Filtering != nil {
			remedy = "allow IGOR its filtering stage"
		} else if protocol.PeerRounds == protocols.BroadcastBits || task.Filtering {
			remedy = "use crosstalk"
		}
		return taskError{task.Name,
			fmt.Errorf("task %q: a message in round %q of %s would be over the limit of %d MiB; "+
				"lower sensor_bytes, tolerate.nodes or the number of sensors or replicas, or %s",
				task.Name, round.Name, task.Protocol, protospec.MaxMessage>>20, remedy)}
	}
	return nil
}

func checkPeriods(tasks []plan.Task) error {
	var all []error
	for i := range tasks {
		all = append(all, checkPeriod(&tasks[i]))
	}
	return errors.Join(all...)
}

// checkPeriod rejects a timeline that would overlap its own next cycle.
func checkPeriod(task *plan.Task) error {
	err := checkDispersal(task)
	if err == nil {
		err = checkWindows(task)
	}
	if err != nil {
		return taskError{task.Name, err}
	}
	return nil
}

// checkDispersal rejects a state exchange that ends too late. It skips a task that misses
// its deadline, because the missed deadline is reported instead.
func checkDispersal(task *plan.Task) error {
	late := dispersalOverrun(task)
	if late <= 0 || task.Bound > task.Deadline {
		return nil
	}
	return fmt.Errorf("task %q: %w: dispersing its %d bytes of state would end %s "+
		"after the next cycle starts to execute; lengthen the period to %s, lower state_bytes, or raise the rate",
		task.Name, ErrPeriodTooShort, task.Rounds[len(task.Rounds)-1].Bytes, units.Duration(late),
		units.Duration(task.Period+late))
}

// dispersalOverrun returns how long the state exchange continues after the next cycle may
// start to execute. It is negative if the exchange ends sooner, or if there is none.
func dispersalOverrun(task *plan.Task) time.Duration {
	last := task.Rounds[len(task.Rounds)-1]
	if last.Kind != plan.Peer {
		return -1
	}
	return last.Receive.To - task.Period - min(task.Rounds[0].Receive.To, task.Execute.From)
}
