package node

import (
	"errors"
	"fmt"
	"slices"

	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
)

// ErrCannotFuse is why an eager protocol refuses an app that fuses its sensors' values.
var ErrCannotFuse = errors.New("igor executes on each sensor's value before agreement, " +
	"so it cannot run an app that fuses them")

// failInput silences the replica after a failed call about its input. The call
// may have succeeded on the peers, so any choice here could diverge from theirs.
func (r *replicaRole) failInput(call string, err error) {
	r.warnOnce(call, r.role.cycle, err)
	r.silence(r.role.cycle, causeOf(err))
}

// screen removes the values that the app rejects. It comes before the protocol, to which they are
// values that did not arrive. No protocol agrees on a value that no correct replica holds.
func (r *replicaRole) screen(values [][]byte) {
	for i := 0; i < len(values) && r.stepRunner.chooser.Screens() && !r.silent; i++ {
		if values[i] == nil {
			continue
		}
		if ok, err := r.stepRunner.chooser.Screen(r.stepRunner.committed, values[i]); err != nil {
			r.failInput("screen", err)
		} else if !ok {
			values[i] = nil
			r.receivers[inputRound].senders[i].stats.screenedCycles++
		}
	}
}

// rankInput returns a value's rank, which is 0 if the app gives none.
func (r *replicaRole) rankInput(value []byte) float64 {
	if !r.stepRunner.chooser.Ranks() || value == nil || r.silent {
		return r.rankOf(value)
	}
	rank, err := r.stepRunner.chooser.Rank(value)
	if err != nil {
		r.failInput("rank", err)
	}
	return record.Finite(rank)
}

// selector returns the function that selects one sensor value. It uses the app's
// Select method if there is one, and otherwise the middle value.
func (r *replicaRole) selector() protocol.Selector {
	middle := protocol.MidValue(r.rankInput)
	return func(values [][]byte) int {
		fallback := middle(values)
		if fallback == protocol.None || r.silent {
			return protocol.None
		}
		i, err := r.stepRunner.chooser.Select(r.stepRunner.committed, values)
		switch {
		case errors.Is(err, watchdog.ErrNoSelection):
			return fallback
		case err != nil:
			r.failInput("select", err)
			return protocol.None
		case i == protocol.None || i >= 0 && i < len(values) && values[i] != nil:
			return i
		}
		err = fmt.Errorf("there is no value with index %d; the middle one is used", i)
		r.warnOnce("selection", r.role.cycle, err)
		return fallback
	}
}

// fuser returns the function that makes one input of all values, or nil if the app does not fuse.
func (r *replicaRole) fuser() func(values [][]byte) []byte {
	if !r.stepRunner.chooser.Fuses() {
		return nil
	}
	input := make([]byte, r.appTask.SensorBytes)
	return func(values [][]byte) []byte {
		if !slices.ContainsFunc(values, func(value []byte) bool { return value != nil }) {
			return nil
		}
		ok, err := r.stepRunner.chooser.Fuse(r.stepRunner.committed, values, input)
		if err != nil {
			r.failInput("fuse", err)
		}
		if !ok {
			return nil
		}
		return input
	}
}

// describeInput adds the cycle's input to the commit, and records its fields.
func (r *replicaRole) describeInput(cycle int64, input []byte) {
	r.commit.Input = record.Sum(input)
	if input != nil && r.source == nil { // only the values of sensors have ranks and fields
		r.commit.Rank = r.rankInput(input)
		r.commit.Fused = r.stepRunner.chooser.Fuses()
		r.recordFields(record.InputField, cycle, r.stepRunner.chooser.Fields, input)
	}
}
