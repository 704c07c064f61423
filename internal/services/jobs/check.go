package jobs

import (
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/job"
)

// misbehavior is what a verifier can detect in an executor. Mismatch, duplication and
// omission are the paper's output failures (section 4.2).
type misbehavior int

const (
	noMisbehavior misbehavior = iota
	mismatch
	duplication
	omission
	digestMismatch
	equivocation
	unassignedTask
)

var misbehaviorNames = [...]string{
	noMisbehavior:  "nothing",
	mismatch:       "mismatch: a record that is not valid",
	duplication:    "duplication: a record repeated, or out of order",
	omission:       "omission: too few records",
	digestMismatch: "a chunk that its digest does not match",
	equivocation:   "two digests for one chunk",
	unassignedTask: "a task that it was not assigned",
}

func (m misbehavior) String() string { return misbehaviorNames[m] }

// recordChecker verifies the records of one attempt, chunk by chunk (Algorithm 4). Only
// calls on the node's appQueue use it.
type recordChecker struct {
	result      codec.Writer // the records, encoded as a correct executor would encode them
	lastRecord  []byte
	recordCount int
	found       misbehavior
}

// check verifies the next chunk. A panic in the app counts as a mismatch, because a
// correct executor's records cause none.
func (c *recordChecker) check(state job.State, task []byte, size int, chunk []byte, final bool) (panicked error) {
	if c.found != noMisbehavior {
		return nil
	}
	panicked = catchPanic(func() { c.found = c.checkRecords(state, task, size, chunk) })
	if panicked != nil {
		c.found = mismatch
	}
	if c.found == noMisbehavior && final && c.recordCount != size {
		c.found = omission
	}
	return panicked
}

func (c *recordChecker) checkRecords(state job.State, task []byte, size int, chunk []byte) misbehavior {
	for r := codec.NewReader(chunk); r.More(); c.recordCount++ {
		record := r.Bytes()
		switch {
		case !r.OK() || len(record) > job.MaxRecord || !state.Valid(task, record):
			return mismatch
		case c.recordCount > 0 && !state.Before(c.lastRecord, record):
			return duplication
		case c.recordCount == size:
			return mismatch
		}
		c.lastRecord = record
		c.result.Bytes(record)
	}
	return noMisbehavior
}
