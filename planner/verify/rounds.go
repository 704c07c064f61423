package verify

import (
	"fmt"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/contract/protospec"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/plan"
)

// checkRounds checks the steps of a cycle in the order in which a replica takes them.
func (c timelineChecker) checkRounds() {
	t := c.task
	if !c.rounds.Matches(t.Rounds) {
		c.failTimeline("does not have the rounds of %s, which are: %s", t.Protocol, describeRounds(c.rounds))
		return
	}
	for i := range t.Rounds {
		if !c.isUnsent(&t.Rounds[i]) {
			c.checkReceiving(&t.Rounds[i])
		}
	}
	input := &t.Rounds[0]
	c.checkSending(input, 0)
	if input.Send.From != 0 {
		c.failTimeline("has its sensors send at %s, but its times count from that send", input.Send.From)
	}
	last := input
	for i, e := range c.rounds.Agreement() {
		r := &t.Rounds[i+1]
		c.checkSending(r, c.signingTime(e.Signatures))
		if r.Send.From < last.Receive.To {
			c.failTimeline("sends round %q at %s, but round %q is open until %s",
				r.Name, r.Send.From, last.Name, last.Receive.To)
		}
		last = r
	}
	decided := last.Receive.To + c.signingTime(c.rounds.ClosingSignatures())
	if t.Early {
		c.checkEarly()
	} else {
		c.checkExecution(input.Receive.To, decided)
	}
	c.checkOutput(decided)
	if _, ok := c.rounds.Dispersal(); ok {
		c.checkDispersal(&t.Rounds[len(t.Rounds)-1])
	}
}

// describeRounds lists the rounds that a protocol needs, for a message.
func describeRounds(s protospec.Task) string {
	names := []string{"the sensors'"}
	addPeerRound := func(e protospec.Exchange) {
		names = append(names, fmt.Sprintf("%s (%s, %d bytes)", e.Name, plan.Peer, s.SizeWithHashes(e.Bytes)))
	}
	for _, e := range s.Agreement() {
		addPeerRound(e)
	}
	names = append(names, "the outputs")
	if e, ok := s.Dispersal(); ok {
		addPeerRound(e)
	}
	if s.Copies > 1 {
		names = append(names, fmt.Sprintf("each in %d copies", s.Copies))
	}
	return strings.Join(names, "; ")
}

func (c timelineChecker) signingTime(signatures int) time.Duration {
	return multiply(signatures, c.plan.Topology.Schedule.SignatureTime)
}

func (c timelineChecker) checkExecution(sensed, decided time.Duration) {
	t := c.task
	eager := c.protocol.eager && c.rounds.HasPeerRounds()
	if t.Execute.From < sensed {
		c.failTimeline("executes from %s, but its input is open until %s", t.Execute.From, sensed)
	} else if !eager && t.Execute.From < decided {
		c.failTimeline("executes from %s, but its replicas may not have decided until %s", t.Execute.From, decided)
	}
	have := t.Execute.To - t.Execute.From
	turns := (c.rounds.Executions() + t.Parallel - 1) / t.Parallel
	switch {
	case have < c.spec.WCET:
		c.failTimeline("has %s to execute, but its wcet is %s", have, c.spec.WCET)
	case have < multiply(turns, c.spec.WCET):
		c.failTimeline("has %s to execute, but %d executions, %d at a time, take %d turns of %s",
			have, c.rounds.Executions(), t.Parallel, turns, c.spec.WCET)
	case have < multiply(turns*c.rounds.Repeats, c.spec.WCET):
		c.failTimeline("has %s to execute, but %d repeats take %s",
			have, c.rounds.Repeats, multiply(turns*c.rounds.Repeats, c.spec.WCET))
	}
}

func (c timelineChecker) checkOutput(decided time.Duration) {
	t, output := c.task, c.task.Round(plan.Output)
	if !c.isUnsent(output) {
		c.checkSending(output, c.lastOutputSend()-output.Send.From)
	}
	if c.lastOutputSend() < t.Execute.To {
		c.failTimeline("sends its output at %s, but executes until %s", output.Send.From, t.Execute.To)
	} else if c.lastOutputSend() < decided {
		c.failTimeline("sends its output at %s, but its replicas may not have decided until %s",
			output.Send.From, decided)
	}
	if t.Bound < output.Receive.To {
		c.failTimeline("promises a bound of %s, but its output may arrive until %s", t.Bound, output.Receive.To)
	}
	if bound := c.endToEnd(); bound > t.Deadline {
		c.fail(Deadline, "task %q has a bound of %s, which misses its deadline of %s by %s",
			t.Name, units.Duration(bound), units.Duration(t.Deadline), units.Duration(bound-t.Deadline))
	}
}

// lastOutputSend is the latest time at which an output is scheduled to be sent.
func (c timelineChecker) lastOutputSend() time.Duration {
	if c.task.Early {
		return c.task.Execute.To
	}
	return c.task.Round(plan.Output).Send.From
}

// checkDispersal checks that a replica which rejoins, or executed on the wrong
// value (IGOR, Protocol 4), receives the right state before its next cycle.
func (c timelineChecker) checkDispersal(r *plan.Round) {
	t, output := c.task, c.task.Round(plan.Output)
	if r.Send.From < c.lastOutputSend() {
		c.failTimeline("disperses its state at %s, but commits it only at %s", r.Send.From, c.lastOutputSend())
	}
	sendRate := c.messageLoads[traffic{t.Name, plan.Output}].sendRate
	cableFree := c.lastOutputSend()
	for i := range fragment.Fragments(output.Bytes) {
		frameTime := c.wireTime(fragment.FrameSize(output.Bytes, i), sendRate)
		cableFree += multiply(c.rounds.Copies, frameTime)
	}
	c.checkSending(r, max(0, cableFree-r.Send.From))
	// A cycle that misses its deadline overlaps the next anyway, and is reported as a missed deadline.
	if next := t.Period + min(t.Rounds[0].Receive.To, t.Execute.From); r.Receive.To > next && t.Bound <= t.Deadline {
		c.failTimeline("disperses its state until %s, but its next cycle needs it from %s", r.Receive.To, next)
	}
}
