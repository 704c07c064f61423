package jobs

type outputState struct {
	spoke int64
	// debt grows by repay in each cycle in which it keeps a result waiting, and falls
	// by one in any other. So a faulty output holds the job up for a small part of the time.
	debt int
}

// Of outputs, in cycles.
const (
	outputSilence = 64   // shows one to be gone
	grace         = 16   // for taking a result, besides the time to send it
	linger        = 1024 // of being late, after which one is not waited for
	repay         = 16
)

// awaitOutputs gives each new result the time to send all that are waiting, and
// charges the outputs that are late.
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

// finish ends a task that every output has taken, or has had its time to take.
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
