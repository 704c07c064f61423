package jobs

import (
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// leadership says which member of a group sends results whole; the others give only
// digests. Complaints come over ordered pipes, so the members need no election.
type leadership struct {
	term       int
	since      int64     // the cycle in which it began
	complaints [][]int64 // by output: the cycles of those that were heeded lately
	outgoing   spool
}

// An output that has deposed f+1 leaders within forgiveAfter cycles has deposed a
// correct one, and is not heeded. Complaints within settleIn of a change are of the last leader.
const (
	forgiveAfter = 128
	settleIn     = 4
)

func (v *verifier) leader() int { return v.group*v.Crew.Size() + v.term%v.Crew.Size() }

func (v *verifier) depose(output int) {
	heeded := slices.DeleteFunc(v.complaints[output], func(at int64) bool { return v.cycle-at > forgiveAfter })
	if v.complaints[output] = heeded; len(heeded) > v.Crew.F || v.cycle-v.since < settleIn {
		return
	}
	v.Tell(record.LeaderDeposed{
		Term: int64(v.term), Leader: v.Crew.Workers[v.leader()], OutputNode: v.Job.Outputs[output],
	})
	v.complaints[output] = append(heeded, v.cycle)
	v.term = v.term + 1
	v.since = v.cycle
}

// lead sends each result once in a term, when outputs have f+1 digests to check it by.
func (v *verifier) lead(ids []uint64, post func([]byte) bool) {
	for _, id := range ids {
		d := v.cases[id]
		taken := d.acks == 1<<len(v.Job.Outputs)-1
		if v.leader() == v.worker.worker && d.poll.settled && d.mine != nil && *d.mine == d.poll.outcome &&
			d.sent <= v.term && !taken {
			d.sent = v.term + 1
			v.outgoing.add(blobID{task: id}, d.result)
		}
	}
	v.outgoing.send(post)
}
