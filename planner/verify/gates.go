package verify

import (
	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// checkGates checks that each gate is exactly its task's acceptance window, and that a task
// which decides early has one on every channel from its sensors.
func (v *verifier) checkGates() {
	checked := map[*rule]bool{}
	for _, c := range v.routes {
		task := v.taskByName[c.Task]
		if c.entry == nil || c.Kind != plan.Agreement || task == nil || task.Rounds[0].Accept == nil {
			continue
		}
		checked[c.entry] = true
		if c.entry.Gate != nil {
			v.checkGate(c, task)
		} else if task.Early {
			v.fail(Gates, "task %q decides early, but %s has no gate; %s could send a second value "+
				"after some replicas have decided on the first", task.Name, c.entry, c.Source)
		}
	}
	for _, r := range v.rules {
		if r.Gate != nil && !checked[r] {
			v.fail(Gates, "%s has a gate, but is not the entry rule of an agreement channel", r)
		}
	}
}

func (v *verifier) checkGate(c *route, task *plan.Task) {
	gate, input := c.entry.Gate, task.Rounds[0]
	from := task.Offset + input.Accept.From
	to := task.Offset + input.Accept.To
	if gate.Period != task.Period || gate.From != from || gate.To != to {
		v.fail(Gates, "%s has a gate from %s to %s in every %s, but task %q accepts stamps from %s to %s in every %s",
			c.entry, units.Duration(gate.From), units.Duration(gate.To), units.Duration(gate.Period),
			task.Name, units.Duration(from), units.Duration(to), units.Duration(task.Period))
	}
	if frames := protospec.Frames(input); gate.Frames != frames {
		v.fail(Gates, "%s has a gate for %d frames, but one message of task %q has %d",
			c.entry, gate.Frames, task.Name, frames)
	}
}

// checkEarly checks the timeline of a task whose replicas may execute from the time that their inputs arrive.
func (c timelineChecker) checkEarly() {
	t := c.task
	input := &c.task.Rounds[0]
	output := c.task.Round(plan.Output)
	switch {
	case !c.protocol.canDecideEarly:
		c.failTimeline("decides early, which %s cannot", t.Protocol)
	case !c.spec.Early:
		c.failTimeline("decides early, but its topology does not allow that")
	case c.rounds.Copies > 1:
		c.failTimeline("decides early, but its gates admit %d copies, and so a second value", c.rounds.Copies)
	case input.Bytes != c.rounds.SizeWithHashes(c.spec.SensorBytes):
		c.failTimeline("decides early, but its gates are sized for %d bytes, and a message has %d",
			input.Bytes, c.rounds.SizeWithHashes(c.spec.SensorBytes))
	}
	execution := multiply(c.rounds.Repeats, c.spec.WCET)
	if t.Execute.To < input.Receive.To+execution {
		c.failTimeline("executes until %s, but may start only at %s, and takes %s",
			t.Execute.To, input.Receive.To, execution)
	}
	if t.Execute.From < 0 || t.Execute.From > input.Receive.To {
		c.failTimeline("executes from %s, which is not between its sensors' send and the close of its input",
			t.Execute.From)
	}
	if output.Send.From > t.Execute.From+execution {
		c.failTimeline("allows for outputs from %s, but one may leave at %s",
			output.Send.From, t.Execute.From+execution)
	}
	// An actuator has one cycle open at a time, and its clock may be behind.
	if skew := c.plan.Topology.Network.ClockSkew; output.Send.From < skew {
		c.failTimeline("may send its output at %s, before an actuator's cycle has begun; clock_skew is %s",
			output.Send.From, skew)
	}
}
