// Package voter is the voter of Midir's trusted hardware component, T2H2 (Gouveia, Völp and
// Esteves-Verissimo, 2022, section 8). It treats proposals as opaque bytes, and trusts its
// caller to identify who cast each ballot.
package voter

import (
	"bytes"
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// Mark is the type of a ballot, and the state of a participant's cell in the present vote.
type Mark uint8

// The marks. Once a cell is Proposed, Agreed or Disagreed, it cannot change in that vote.
const (
	Empty     Mark = iota
	Writing        // the participant has written part of a proposal
	Proposed       // the participant has written a whole proposal
	Agreed         // the participant agrees with the leader's proposal
	Disagreed      // the participant disagrees with the leader's proposal
	TimedOut       // the participant gave up waiting for the leader
	Reset          // only in a ballot: a vote to end the suspension
)

// Ballot is one participant's input to the vote numbered Seq.
type Ballot struct {
	Seq  uint64
	Mark Mark // Writing for every part of a proposal, including the last
	// Basis is the version that the participant believes is being voted on. It is kept for
	// diagnosis, and never decreases.
	Basis         uint64
	Offset, Total int // where Data starts in the proposal, and the proposal's size, in bytes
	Data          []byte
	Digest        codec.Digest // the digest of the proposal that the participant agrees or disagrees with
}

// Cell is the visible state of one participant.
type Cell struct {
	Mark         Mark
	Reset        bool
	Basis        uint64
	BytesWritten int
	Digest       codec.Digest // the digest of the participant's proposal, once that is complete
}

// State is the part of a voter that the participants can read.
type State struct {
	Seq uint64
	// Suspended is set by a dispute. Seq and the cells are then kept until a reset, but the vote may still be won.
	Suspended bool
	Applied   bool // whether the suspended vote has been won
	Cells     []Cell
}

// Voter counts the ballots of its participants, of which f may be faulty.
type Voter struct {
	State
	f, maxBytes   int
	singleBuffer  bool
	buffers       [][]byte
	proposalSizes []int
}

// New makes a voter for n participants and proposals of at most maxBytes. With singleBuffer,
// only the leader writes a proposal, and the others agree or disagree.
func New(n, f, maxBytes int, singleBuffer bool) *Voter {
	return &Voter{
		State:         State{Cells: make([]Cell, n)},
		f:             f,
		maxBytes:      maxBytes,
		singleBuffer:  singleBuffer,
		buffers:       make([][]byte, n),
		proposalSizes: make([]int, n),
	}
}

// Leader returns the participant that may propose to a single-buffer voter.
func (s *State) Leader() int { return int(s.Seq % uint64(len(s.Cells))) }

// Count returns how many participants have one of the marks.
func (s *State) Count(marks ...Mark) (n int) {
	for _, c := range s.Cells {
		if slices.Contains(marks, c.Mark) {
			n++
		}
	}
	return n
}

// StartVote discards the present vote, and starts the one numbered seq.
func (v *Voter) StartVote(seq uint64) {
	clear(v.Cells)
	v.State = State{Seq: seq, Cells: v.Cells}
}

// Cast counts a ballot. If that wins the vote, it returns the proposal, which is
// valid until the next call.
func (v *Voter) Cast(from int, b Ballot) (won []byte) {
	if b.Seq != v.Seq {
		return nil
	}
	switch b.Mark {
	case Writing:
		v.write(from, b)
	case Agreed, Disagreed, TimedOut:
		v.answerLeader(from, b)
	case Reset:
		v.voteToReset(from)
		return nil
	}
	won, support := v.tally(from)
	v.Suspended = v.Suspended || v.disputed()
	switch {
	case v.Applied || support < v.f+1:
		return nil
	case v.Suspended:
		v.Applied = true
	default:
		v.StartVote(v.Seq + 1)
	}
	return won
}

func (v *Voter) write(from int, b Ballot) {
	c := &v.Cells[from]
	if v.singleBuffer && from != v.Leader() || b.Total < 1 || b.Total > v.maxBytes {
		return
	}
	if b.Offset == 0 && (c.Mark == Empty || c.Mark == Writing && b.Basis > c.Basis) {
		c.Mark = Writing
		c.Basis = b.Basis
		c.BytesWritten = 0
		v.proposalSizes[from] = b.Total
	}
	if c.Mark != Writing || b.Basis != c.Basis || b.Offset != c.BytesWritten ||
		c.BytesWritten+len(b.Data) > v.proposalSizes[from] {
		return
	}
	v.buffers[from] = append(v.buffers[from][:c.BytesWritten], b.Data...)
	c.BytesWritten += len(b.Data)
	if c.BytesWritten == v.proposalSizes[from] {
		c.Mark, c.Digest = Proposed, codec.Sum(v.buffers[from])
	}
}

func (v *Voter) answerLeader(from int, b Ballot) {
	c, leader := &v.Cells[from], v.Cells[v.Leader()]
	if !v.singleBuffer || from == v.Leader() || c.Mark != Empty && c.Mark != TimedOut {
		return
	}
	if b.Mark == TimedOut || leader.Mark == Proposed && b.Digest == leader.Digest {
		c.Mark, c.Basis = b.Mark, b.Basis
	}
}

func (v *Voter) voteToReset(from int) {
	if !v.Suspended {
		return
	}
	v.Cells[from].Reset = true
	votes := 0
	for _, c := range v.Cells {
		if c.Reset {
			votes++
		}
	}
	if votes >= v.f+1 {
		v.StartVote(v.Seq + 1)
	}
}

// tally returns the proposal that a ballot from that participant can support, and its number of votes.
func (v *Voter) tally(from int) (proposal []byte, support int) {
	if v.singleBuffer {
		return v.buffers[v.Leader()], v.Count(Proposed, Agreed)
	}
	for i, c := range v.Cells {
		if v.Cells[from].Mark == Proposed && c.Mark == Proposed && bytes.Equal(v.buffers[i], v.buffers[from]) {
			support++
		}
	}
	return v.buffers[from], support
}

func (v *Voter) disputed() bool {
	if v.singleBuffer {
		return v.Count(Disagreed) > 0 || v.Count(TimedOut) > v.f
	}
	first := slices.IndexFunc(v.Cells, func(c Cell) bool { return c.Mark == Proposed })
	return slices.ContainsFunc(v.Cells, func(c Cell) bool {
		return c.Mark == Proposed && c.Digest != v.Cells[first].Digest
	})
}
