package jobs

import (
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/job"
)

// misbehavior is what a verifier can detect in an executor. Mismatch, duplication and
// omission are the paper's output failures (section 4.2).
type cheat int

const (
	honest cheat = iota
	mismatch
	duplication
	omission
	forgery
	equivocation
	usurpation
)

var cheats = [...]string{
	honest:       "nothing",
	mismatch:     "mismatch: a record that is not valid",
	duplication:  "duplication: a record repeated, or out of order",
	omission:     "omission: too few records",
	forgery:      "a chunk that its digest does not match",
	equivocation: "two digests for one chunk",
	usurpation:   "a task that it was not assigned",
}

func (c cheat) String() string { return cheats[c] }

// recordChecker verifies the records of one attempt, chunk by chunk (Algorithm 4). Only
// calls on the node's appQueue use it.
type audit struct {
	result  codec.Writer // the records, encoded as a correct executor would encode them
	last    []byte
	records int
	found   cheat
}

// check verifies the next chunk. A panic in the app counts as a mismatch, because a
// correct executor's records cause none.
func (a *audit) check(state job.State, task []byte, size int, chunk []byte, final bool) (panicked error) {
	if a.found != honest {
		return nil
	}
	panicked = protect(func() { a.found = a.read(state, task, size, chunk) })
	if panicked != nil {
		a.found = mismatch
	}
	if a.found == honest && final && a.records != size {
		a.found = omission
	}
	return panicked
}

func (a *audit) read(state job.State, task []byte, size int, chunk []byte) cheat {
	for r := codec.Read(chunk); r.More(); a.records++ {
		record := r.Bytes()
		switch {
		case !r.OK() || len(record) > job.MaxRecord || !state.Valid(task, record):
			return mismatch
		case a.records > 0 && !state.Before(a.last, record):
			return duplication
		case a.records == size:
			return mismatch
		}
		a.last = record
		a.result.Bytes(record)
	}
	return honest
}
