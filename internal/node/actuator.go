package node

import (
	"bytes"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// playActuator acts on the first output that a quorum of replicas sends. A
// quorum is one more than may send a wrong one, so no other output can reach it.
func playActuator(t *task, index int) error {
	actuator, err := watchdog.NewActuator(t.app, t.sizes, index, t.limits(0))
	if err != nil {
		return err
	}
	t.own(actuator)
	senders, quorum := t.Replicas, t.Quorum
	if guards := servicespec.GuardsOf(t.node.Plan.Topology, t.node.Name); guards != nil {
		senders, quorum = guards, 1 // they have voted, and can only drop
	}
	in := t.listen(t.roundOf(plan.Output), senders, func() protocol.Inbox {
		return protocol.NewFirstValid(t.shape.Sealed(t.sizes.OutputBytes))
	})
	in.open.To = t.Deadline
	var acted []byte // in the inbox of a replica that sent it
	in.whole = func(sender int, at time.Duration) {
		if acted != nil {
			return
		}
		outputs, _ := in.collect()
		if protocol.Count(outputs, outputs[sender]) >= quorum {
			acted = outputs[sender]
			if err := actuator.Act(in.cycle, acted); err != nil {
				t.complain("act", in.cycle, err)
				t.record(record.NewMissed(in.cycle, at, causeOf(err)))
				return
			}
			t.record(record.NewActed(in.cycle, at, outputs[sender]))
		}
	}
	t.play(step{t.Deadline, func(cycle int64) {
		if acted == nil {
			t.record(record.NewMissed(cycle, t.Deadline, ""))
		}
		outputs, _ := in.collect()
		for i, output := range outputs {
			if acted != nil && output != nil && !bytes.Equal(output, acted) {
				in.senders[i].witness.outvotes++
			}
		}
		acted = nil
		in.reopen()
	}})
	return nil
}
