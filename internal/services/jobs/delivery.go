package jobs

type outputState struct {
	lastMessageCycle int64 // the last cycle in which the output sent a message
	// latePenalty grows by penaltyPerLateCycle in each cycle in which the output is late, and falls
	// by one in any other. So a faulty output delays the job for only a small part of the time.
	latePenalty int
}

const (
	outputTimeoutCycles = 64   // an output that is silent for this long is presumed dead
	ackGraceCycles      = 16   // the time to acknowledge a result, on top of the time to send it
	maxLateCycles       = 1024 // an output that has been late for this long is no longer waited for
	penaltyPerLateCycle = 16
)

// updateOutputDeadlines gives each new result a deadline that allows for sending all waiting
// results, and penalizes the outputs that are late.
func (c *coordinator) updateOutputDeadlines() {
	var bytes int
	var late uint64
	for _, t := range c.open {
		bytes += t.verdicts.bytes
	}
	for _, t := range c.open {
		if t.verdicts.agreed && t.ackDeadline == 0 {
			t.ackDeadline = c.closedCycles + ackGraceCycles + int64(2*bytes/c.bytesPerCycle())
		}
		if t.verdicts.agreed && c.closedCycles > t.ackDeadline {
			late |= ^t.acks
		}
	}
	for i := range c.outputs {
		if o := &c.outputs[i]; late>>i&1 == 1 {
			o.latePenalty = min(o.latePenalty+penaltyPerLateCycle, maxLateCycles*penaltyPerLateCycle)
		} else {
			o.latePenalty = max(0, o.latePenalty-1)
		}
	}
}

// finishIfDelivered ends a task whose result every output has acknowledged, or has had its time to acknowledge.
func (c *coordinator) finishIfDelivered(t *openTask) bool {
	if !t.verdicts.agreed || t.acks == 0 && c.closedCycles <= t.ackDeadline+maxLateCycles {
		return false
	}
	for i, o := range c.outputs {
		silent := c.closedCycles-o.lastMessageCycle > outputTimeoutCycles
		tooLate := c.closedCycles > t.ackDeadline && o.latePenalty == maxLateCycles*penaltyPerLateCycle
		if t.acks>>i&1 == 0 && !silent && !tooLate {
			return false
		}
	}
	c.inputs[t.input].open--
	c.taskLog.add(entry{tag: tagFinished, task: t.id}, nil)
	return true
}
