package jobs

import (
	"maps"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/app/watchdog"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
)

// output accepts a result once f+1 verifiers of one group have sent its digest (section 5.1.2).
type output struct {
	*Machine
	app            job.Sink
	pending        map[uint64]*pendingResult
	leaderTimeouts []leaderTimeout
}

// pendingResult is an output's state for a task whose result it has not yet accepted.
type pendingResult struct {
	task     []byte
	verdicts verdictTally
	blobReceiver
	deadline int64 // the cycle by which the records should have arrived; 0 until the digest is agreed
}

// leaderTimeout holds what determines how long an output waits for one group's leader.
type leaderTimeout struct {
	outstandingBytes int // the total size of the results that the leader has yet to deliver
	complaints       int // how many complaints were sent since the group last delivered a result
}

func newOutput(m *Machine) (*output, error) {
	sink, err := watchdog.Build(func() (job.Sink, error) { return m.App.Sink(m.jobInfo(), m.outputIndex) })
	if err != nil {
		return nil, err
	}
	m.appParts = append(m.appParts, sink)
	return &output{
		Machine:        m,
		app:            sink,
		pending:        map[uint64]*pendingResult{},
		leaderTimeouts: make([]leaderTimeout, m.Roles.Groups),
	}, nil
}

func (o *output) applyEntry(e entry) {
	switch r := o.pending[e.task]; {
	case e.tag == tagOrdered && job.Kind(e.index)&job.Compute != 0:
		o.pending[e.task] = &pendingResult{task: e.data}
	case e.tag == tagFinished && r != nil:
		o.forget(e.task, r)
	}
}

func (o *output) forget(id uint64, r *pendingResult) {
	delete(o.pending, id)
	if r.verdicts.agreed {
		o.leaderTimeouts[r.verdicts.group].outstandingBytes -= r.verdicts.bytes
	}
}

func (o *output) handleVerdict(verifier int, it item) {
	r := o.pending[it.task]
	if r == nil || r.verdicts.agreed {
		return
	}
	r.verdicts.vote(&o.Roles, verifier, it)
	if !r.verdicts.agreed {
		return
	}
	o.leaderTimeouts[r.verdicts.group].outstandingBytes += r.verdicts.bytes
	r.blobReceiver = newBlobReceiver(r.verdicts.digest, r.verdicts.bytes)
	r.deadline = o.deadline(r.verdicts.group)
	if r.complete || r.verdicts.digest == (codec.Digest{}) {
		o.accept(it.task, r)
	}
}

// deadline allows a leader twice the time to send all outstanding results. That time doubles with each complaint.
func (o *output) deadline(group int) int64 {
	g := &o.leaderTimeouts[group]
	cycles := int64(2*leaderGraceCycles + 2*g.outstandingBytes/o.bytesPerCycle())
	return o.cycle + cycles<<min(g.complaints, maxTimeoutDoublings)
}

func (o *output) receivePiece(from int, p piece) {
	if r := o.pending[p.task]; r != nil && r.verdicts.agreed && o.Roles.GroupOf(from) == r.verdicts.group {
		r.add(from, p)
		if r.complete {
			o.leaderTimeouts[r.verdicts.group].complaints = 0
			o.accept(p.task, r)
		}
	}
}

func (o *output) accept(id uint64, r *pendingResult) {
	result := job.Result{Number: id, Task: r.task, Failed: !r.complete}
	for in := codec.NewReader(r.data); in.More(); {
		result.Records = append(result.Records, in.Bytes())
	}
	o.forget(id, r)
	o.sender.sendUntilAcked(item{tag: tagAck, task: id}, nil)
	e := record.ResultDelivered{Task: int64(id), RecordCount: int64(len(result.Records))}
	if r.complete {
		e.Records = record.Sum(append([]byte{}, r.data...))
	}
	o.Record(e)
	if err := catchPanic(func() { o.app.Accept(result) }); err != nil {
		o.Warn("the app's sink failed: " + err.Error())
	}
}

// reportNegligentLeaders sends a complaint about each group whose leader has missed a deadline.
func (o *output) reportNegligentLeaders() {
	ids := slices.Sorted(maps.Keys(o.pending))
	for _, id := range ids {
		r := o.pending[id]
		if !r.verdicts.agreed || o.cycle <= r.deadline ||
			!o.sender.sendOnce(item{tag: tagComplaint, index: r.verdicts.group}) {
			continue
		}
		o.leaderTimeouts[r.verdicts.group].complaints++
		for _, other := range o.pending {
			if other.verdicts.agreed && other.verdicts.group == r.verdicts.group {
				other.deadline = o.deadline(r.verdicts.group)
			}
		}
	}
}
