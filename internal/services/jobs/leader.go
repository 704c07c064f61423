package jobs

import (
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// leadership tracks which member of a group sends the outputs whole results; the others send
// only digests. Complaints arrive over ordered pipes, so the members need no election.
type leadership struct {
	term       int
	since      int64     // the cycle in which the term began
	complaints [][]int64 // by output: the cycles of its recent complaints that replaced a leader
	outgoing   spool
}

const (
	// An output that has replaced f+1 leaders within complaintWindowCycles has replaced a
	// correct one, so its further complaints are ignored.
	forgiveAfter = 128
	// Complaints within leaderGraceCycles of a change are about the previous leader, and are ignored.
	settleIn = 4
)

func (v *verifier) leader() int { return v.group*v.Crew.Size() + v.term%v.Crew.Size() }

// handleComplaint replaces the group's leader, unless the output's complaint is to be ignored.
func (v *verifier) depose(output int) {
	heeded := slices.DeleteFunc(v.complaints[output], func(at int64) bool { return v.cycle-at > forgiveAfter })
	v.complaints[output] = heeded
	if len(heeded) > v.Crew.F || v.cycle-v.since < settleIn {
		return
	}
	v.Tell(record.LeaderDeposed{
		Term: int64(v.term), Leader: v.Crew.Workers[v.leader()], OutputNode: v.Job.Outputs[output],
	})
	v.complaints[output] = append(heeded, v.cycle)
	v.term++
	v.since = v.cycle
}

// sendResults makes the leader send each result once per term, after the outputs have f+1
// digests to check it against.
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
