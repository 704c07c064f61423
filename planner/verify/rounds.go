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

// checkRounds walks through a cycle as a replica does.
func (c cycle) checkRounds() {
	t := c.task
	if !c.shape.Matches(t.Rounds) {
		c.flaw("does not have the rounds of %s, which are: %s", t.Protocol, wantedRounds(c.shape))
		return
	}
	for i := range t.Rounds {
		c.checkReceiving(&t.Rounds[i])
	}
	input := &t.Rounds[0]
	c.checkSending(input, 0)
	if input.Send.From != 0 {
		c.flaw("has its sensors send at %s, but its times count from that send", input.Send.From)
	}
	last := input
	for i, e := range c.shape.Agreement() {
		r := &t.Rounds[i+1]
		c.checkSending(r, c.signing(e.Signatures))
		if r.Send.From < last.Receive.To {
			c.flaw("sends round %q at %s, but round %q is open until %s",
				r.Name, r.Send.From, last.Name, last.Receive.To)
		}
		last = r
	}
	decided := last.Receive.To + c.signing(c.shape.ClosingSignatures())
	c.checkExecution(input.Receive.To, decided)
	c.checkOutput(decided)
	if _, ok := c.shape.Dispersal(); ok {
		c.checkDispersal(&t.Rounds[len(t.Rounds)-1])
	}
}

func wantedRounds(s protospec.Task) string {
	names := []string{"the sensors'"}
	between := func(e protospec.Exchange) {
		names = append(names, fmt.Sprintf("%s (%s, %d bytes)", e.Name, plan.Peer, s.Sealed(e.Bytes)))
	}
	for _, e := range s.Agreement() {
		between(e)
	}
	names = append(names, "the outputs")
	if e, ok := s.Dispersal(); ok {
		between(e)
	}
	if s.Copies > 1 {
		names = append(names, fmt.Sprintf("each in %d copies", s.Copies))
	}
	return strings.Join(names, "; ")
}

func (c cycle) signing(signatures int) time.Duration {
	return repeat(signatures, c.plan.Topology.Schedule.SignatureTime)
}

func (c cycle) checkExecution(sensed, decided time.Duration) {
	t := c.task
	if t.Execute.From < sensed {
		c.flaw("executes from %s, but its input is open until %s", t.Execute.From, sensed)
	} else if !c.shape.Eager() && t.Execute.From < decided {
		c.flaw("executes from %s, but its replicas may not have decided until %s", t.Execute.From, decided)
	}
	have := t.Execute.To - t.Execute.From
	turns := (c.shape.Executions() + t.Parallel - 1) / t.Parallel
	switch {
	case have < c.spec.WCET:
		c.flaw("has %s to execute, but its wcet is %s", have, c.spec.WCET)
	case have < repeat(turns, c.spec.WCET):
		c.flaw("has %s to execute, but %d executions, %d at a time, take %d turns of %s",
			have, c.shape.Executions(), t.Parallel, turns, c.spec.WCET)
	case have < repeat(turns*c.shape.Repeats, c.spec.WCET):
		c.flaw("has %s to execute, but %d repeats take %s",
			have, c.shape.Repeats, repeat(turns*c.shape.Repeats, c.spec.WCET))
	}
}

func (c cycle) checkOutput(decided time.Duration) {
	t, output := c.task, c.task.Round(plan.Output)
	c.checkSending(output, 0)
	if output.Send.From < t.Execute.To {
		c.flaw("sends its output at %s, but executes until %s", output.Send.From, t.Execute.To)
	} else if output.Send.From < decided {
		c.flaw("sends its output at %s, but its replicas may not have decided until %s", output.Send.From, decided)
	}
	if t.Bound < output.Receive.To {
		c.flaw("promises a bound of %s, but its output may arrive until %s", t.Bound, output.Receive.To)
	}
	if t.Bound > t.Deadline {
		c.fail(Deadline, "task %q has a bound of %s, which misses its deadline of %s by %s",
			t.Name, units.Duration(t.Bound), units.Duration(t.Deadline), units.Duration(t.Bound-t.Deadline))
	}
}

// checkDispersal makes sure that a replica which rejoins, or executed on the wrong
// value (IGOR, Protocol 4), has the right state before its next cycle.
func (c cycle) checkDispersal(r *plan.Round) {
	t, output := c.task, c.task.Round(plan.Output)
	if r.Send.From < output.Send.From {
		c.flaw("disperses its state at %s, but commits it only at %s", r.Send.From, output.Send.From)
	}
	cableFree := output.Send.From
	for i := range fragment.Fragments(output.Bytes) {
		cableFree += repeat(c.shape.Copies,
			c.wireTime(fragment.FrameSize(output.Bytes, i), c.burdens[traffic{t.Name, plan.Output}].sending))
	}
	c.checkSending(r, max(0, cableFree-r.Send.From))
	// A cycle that misses its deadline runs into the next anyway, and is told as that.
	if next := t.Period + t.Rounds[0].Receive.To; r.Receive.To > next && t.Bound <= t.Deadline {
		c.flaw("disperses its state until %s, but its next cycle needs it from %s", r.Receive.To, next)
	}
}
