package jobs

import (
	"slices"

	"github.com/xtplan/xtplan/internal/results/record"
)

// leadership tracks which member of a group sends the outputs whole results; the others send
// only digests. Complaints arrive over ordered pipes, so the members need no election.
type leadership struct {
	term       int
	termStart  int64     // the cycle in which the term began
	complaints [][]int64 // by output: the cycles of its recent complaints that replaced a leader
	outgoing   blobSender
}

const (
	// An output that has replaced f+1 leaders within complaintWindowCycles has replaced a
	// correct one, so its further complaints are ignored.
	complaintWindowCycles = 128
	// Complaints within leaderGraceCycles of a change are about the previous leader, and are ignored.
	leaderGraceCycles = 4
)

func (v *verifier) leader() int { return v.group*v.Roles.GroupSize() + v.term%v.Roles.GroupSize() }

// handleComplaint replaces the group's leader, unless the output's complaint is to be ignored.
func (v *verifier) handleComplaint(output int) {
	recent := slices.DeleteFunc(v.complaints[output], func(at int64) bool { return v.cycle-at > complaintWindowCycles })
	v.complaints[output] = recent
	if len(recent) > v.Roles.F || v.cycle-v.termStart < leaderGraceCycles {
		return
	}
	v.Record(record.LeaderDeposed{
		Term: int64(v.term), Leader: v.Roles.Workers[v.leader()], OutputNode: v.Job.Outputs[output],
	})
	v.complaints[output] = append(recent, v.cycle)
	v.term++
	v.termStart = v.cycle
}

// sendResults makes the leader send each result once per term, after the outputs have f+1
// digests to check it against.
func (v *verifier) sendResults(ids []uint64, post func([]byte) bool) {
	for _, id := range ids {
		ver := v.verifications[id]
		allAcked := ver.acks == 1<<len(v.Job.Outputs)-1
		matchesAgreed := ver.verdicts.agreed && ver.ownOutcome != nil && *ver.ownOutcome == ver.verdicts.outcome
		if v.leader() == v.workerIndex && matchesAgreed && ver.sentInTerm <= v.term && !allAcked {
			ver.sentInTerm = v.term + 1
			v.outgoing.add(blobID{task: id}, ver.result)
		}
	}
	v.outgoing.send(post)
}
