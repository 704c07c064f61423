package node

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// addActuatorRole makes the node act on the first output that a quorum of replicas sends.
// A quorum is one more than the number of faulty replicas, so no wrong output can reach it.
func addActuatorRole(t *task, index int) error {
	actuator, err := watchdog.NewActuator(t.app, t.appTask, index, t.callLimits(0))
	if err != nil {
		return err
	}
	t.closeWithNode(actuator)
	senders, quorum := t.Replicas, t.Quorum
	if guards := servicespec.GuardsOf(t.node.Plan.Topology, t.node.Name); guards != nil {
		senders, quorum = guards, 1 // the guards have already voted, and a faulty guard can only drop frames
	}
	recv := t.newReceiver(t.roundOf(plan.Output), senders, func() protocol.Inbox {
		return protocol.NewFirstValid(t.spec.SizeWithHashes(t.appTask.OutputBytes))
	})
	lead, deadline := protospec.Lead(&t.Task.Task), protospec.OwnDeadline(&t.Task.Task)
	recv.arrivalWindow.To = deadline
	var acted []byte // this cycle's output; it points into a sender's inbox
	recv.onComplete = func(sender int, at time.Duration) {
		if acted != nil {
			return
		}
		outputs, _ := recv.collect()
		if protocol.Count(outputs, outputs[sender]) >= quorum {
			acted = outputs[sender]
			if err := actuator.Act(recv.cycle, t.appTime(lead+at), acted); err != nil {
				t.warnOnce("act", recv.cycle, err)
				t.record(record.NewMissed(recv.cycle, at, causeOf(err)))
				return
			}
			t.record(record.NewActed(recv.cycle, at, outputs[sender]))
		}
	}
	t.addRole(step{deadline, func(cycle int64) {
		if acted == nil {
			t.record(record.NewMissed(cycle, deadline, ""))
		}
		recv.noteOutvoted(acted)
		acted = nil
		recv.nextCycle()
	}})
	return nil
}
