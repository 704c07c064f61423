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
	app     job.Sink
	pending map[uint64]*delivery
	groups  []grudge
}

// pendingResult is an output's state for a task whose result it has not yet accepted.
type delivery struct {
	task []byte
	poll poll
	awaited
	due int64 // the cycle by which the records should have arrived; 0 until the digest is agreed
}

// leaderTimeout holds what determines how long an output waits for one group's leader.
type grudge struct {
	bytes      int // the total size of the results that the leader has yet to deliver
	complaints int // how many complaints were sent since the group last delivered a result
}

func newOutput(m *Machine) (*output, error) {
	sink, err := watchdog.Build(func() (job.Sink, error) { return m.App.Sink(m.describe(), m.output) })
	if err != nil {
		return nil, err
	}
	m.parts = append(m.parts, sink)
	return &output{Machine: m, app: sink, pending: map[uint64]*delivery{}, groups: make([]grudge, m.Crew.Groups)}, nil
}

func (o *output) follow(e entry) {
	switch d := o.pending[e.task]; {
	case e.tag == ordered && job.Kind(e.index)&job.Compute != 0:
		o.pending[e.task] = &delivery{task: e.data}
	case e.tag == finished && d != nil:
		o.forget(e.task, d)
	}
}

func (o *output) forget(id uint64, d *delivery) {
	delete(o.pending, id)
	if d.poll.settled {
		o.groups[d.poll.group].bytes -= d.poll.bytes
	}
}

func (o *output) hear(verifier int, it item) {
	d := o.pending[it.task]
	if d == nil || d.poll.settled {
		return
	}
	d.poll.vote(&o.Crew, verifier, it)
	if !d.poll.settled {
		return
	}
	o.groups[d.poll.group].bytes += d.poll.bytes
	d.awaited, d.due = await(d.poll.digest, d.poll.bytes), o.deadline(d.poll.group)
	if d.whole || d.poll.digest == (codec.Digest{}) {
		o.accept(it.task, d)
	}
}

// deadline allows a leader twice the time to send all outstanding results. That time doubles with each complaint.
func (o *output) deadline(group int) int64 {
	g := &o.groups[group]
	return o.cycle + int64(2*settleIn+2*g.bytes/o.bytesPerCycle())<<min(g.complaints, mostDoublings)
}

func (o *output) receive(from int, p piece) {
	if d := o.pending[p.task]; d != nil && d.poll.settled && o.Crew.GroupOf(from) == d.poll.group {
		d.add(from, p)
		if d.whole {
			o.groups[d.poll.group].complaints = 0
			o.accept(p.task, d)
		}
	}
}

func (o *output) accept(id uint64, d *delivery) {
	result := job.Result{Number: id, Task: d.task, Failed: !d.whole}
	for r := codec.Read(d.data); r.More(); {
		result.Records = append(result.Records, r.Bytes())
	}
	o.forget(id, d)
	o.voice.promise(item{tag: ack, task: id}, nil)
	e := record.ResultDelivered{Task: int64(id), RecordCount: int64(len(result.Records))}
	if d.whole {
		e.Records = record.Sum(append([]byte{}, d.data...))
	}
	o.Tell(e)
	if err := protect(func() { o.app.Accept(result) }); err != nil {
		o.Warn("the app's sink failed: " + err.Error())
	}
}

// reportNegligentLeaders sends a complaint about each group whose leader has missed a deadline.
func (o *output) speak() {
	ids := slices.Sorted(maps.Keys(o.pending))
	for _, id := range ids {
		d := o.pending[id]
		if !d.poll.settled || o.cycle <= d.due || !o.voice.say(item{tag: complaint, index: d.poll.group}) {
			continue
		}
		o.groups[d.poll.group].complaints++
		for _, other := range o.pending {
			if other.poll.settled && other.poll.group == d.poll.group {
				other.due = o.deadline(d.poll.group)
			}
		}
	}
}
