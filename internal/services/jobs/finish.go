package jobs

type outputState struct {
	spoke int64 // the last cycle in which the output sent a message
	// latePenalty grows by penaltyPerLateCycle in each cycle in which the output is late, and falls
	// by one in any other. So a faulty output delays the job for only a small part of the time.
	debt int
}

const (
	outputSilence = 64   // an output that is silent for this long is presumed dead
	grace         = 16   // the time to acknowledge a result, on top of the time to send it
	linger        = 1024 // an output that has been late for this long is no longer waited for
	repay         = 16
)

// updateOutputDeadlines gives each new result a deadline that allows for sending all waiting
// results, and penalizes the outputs that are late.
func (c *coordinator) awaitOutputs() {
	var bytes int
	var late uint64
	for _, d := range c.open {
		bytes += d.poll.bytes
	}
	for _, d := range c.open {
		if d.poll.settled && d.due == 0 {
			d.due = c.closed + grace + int64(2*bytes/c.bytesPerCycle())
		}
		if d.poll.settled && c.closed > d.due {
			late |= ^d.acks
		}
	}
	for i := range c.outputs {
		if o := &c.outputs[i]; late>>i&1 == 1 {
			o.debt = min(o.debt+repay, linger*repay)
		} else {
			o.debt = max(0, o.debt-1)
		}
	}
}

// finishIfDelivered ends a task whose result every output has acknowledged, or has had its time to acknowledge.
func (c *coordinator) finish(d *duty) bool {
	if !d.poll.settled || d.acks == 0 && c.closed <= d.due+linger {
		return false
	}
	for i, o := range c.outputs {
		gone := c.closed-o.spoke > outputSilence
		spent := c.closed > d.due && o.debt == linger*repay
		if d.acks>>i&1 == 0 && !gone && !spent {
			return false
		}
	}
	c.inputs[d.input].open--
	c.journal.add(entry{tag: finished, task: d.id}, nil)
	return true
}
