package voter

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// The search has three participants, of which the first one or two are Byzantine. It covers
// every choice of leader, so other placements of the Byzantine ones add nothing. Any participant
// may cast any of its ballots at any time, repeatedly, which covers every delay, loss and duplicate.
//
// Correct participants support the proposals old and latest, as when the log grows during a vote.
const (
	participants = 3
	old, latest  = "aa", "bb"
	firstSeq     = participants // not 0, so that an earlier vote exists
)

type move struct {
	from int
	Ballot
	finishes bool // whether a correct participant that knows the latest proposal would cast it
}

func writes(proposal string, basis uint64) []Ballot {
	part := func(from, to int) Ballot {
		return Ballot{Mark: Writing, Basis: basis, Offset: from, Total: len(proposal), Data: []byte(proposal[from:to])}
	}
	return []Ballot{part(0, 1), part(1, 2), part(0, 2)}
}

func movesOf(from int, byzantine bool) (moves []move) {
	add := func(finishes bool, ballots ...Ballot) {
		for _, b := range ballots {
			moves = append(moves, move{from, b, finishes && !byzantine})
		}
	}
	add(true, Ballot{Mark: Reset}, Ballot{Mark: TimedOut})
	add(true, writes(latest, 2)...)
	add(false, writes(old, 1)...)
	for _, p := range []string{"aa", "ab", "ax", "ba", "bb", "bx", "xa", "xb", "xx"} {
		add(p != latest, Ballot{Mark: Disagreed, Digest: codec.Sum([]byte(p))})
		if byzantine || p == old || p == latest {
			add(p == latest, Ballot{Mark: Agreed, Digest: codec.Sum([]byte(p))})
		}
	}
	if byzantine {
		add(false,
			slices.Concat(writes(old, 2), writes(latest, 1), writes("xx", 1), writes("xx", 2), writes("xxx", 1))...)
		add(false, Ballot{}, Ballot{Mark: Proposed}, Ballot{Mark: Writing}, Ballot{
			Mark: Writing, Basis: 1, Total: 2, Data: []byte("xxx"),
		})
	}
	return moves
}

func (v *Voter) copyTo(c *Voter) *Voter {
	c.State = State{v.Seq, v.Suspended, v.Applied, append(c.Cells[:0], v.Cells...)}
	copy(c.proposalSizes, v.proposalSizes)
	for i, buffer := range v.buffers {
		c.buffers[i] = append(c.buffers[i][:0], buffer...)
	}
	return c
}

// key is a voter's whole state, including what earlier votes left in its buffers.
type key struct {
	leader             int
	suspended, applied bool
	cells              [participants][7]byte
}

func (v *Voter) key() key {
	k := key{leader: v.Leader(), suspended: v.Suspended, applied: v.Applied}
	for i, c := range v.Cells {
		k.cells[i] = [7]byte{byte(c.Mark), 0, byte(c.Basis), byte(c.BytesWritten), byte(v.proposalSizes[i])}
		copy(k.cells[i][5:], v.buffers[i])
		if c.Reset {
			k.cells[i][1] = 1
		}
	}
	return k
}

// violation describes the safety property that one step broke, or returns "".
func violation(before, after *Voter, m move, won string, byzantine int) string {
	backed, resets := m.from >= byzantine, 0
	for i, c := range before.Cells {
		backed = backed ||
			i >= byzantine && (c.Mark == Agreed || c.Mark == Proposed && string(before.buffers[i]) == won)
		if c.Reset || i == m.from && m.Mark == Reset {
			resets++
		}
		now := after.Cells[i]
		now.Reset = c.Reset
		if final := c.Mark == Proposed || c.Mark == Agreed || c.Mark == Disagreed; final && after.Seq == before.Seq &&
			(now != c || string(before.buffers[i]) != string(after.buffers[i])) {
			return "a final cell was changed"
		}
	}
	switch advanced := after.Seq != before.Seq; {
	case won != "" && (!backed || won != old && won != latest):
		return "a proposal won without a correct participant"
	case won != "" && (before.Applied || !advanced && !after.Applied):
		return "a vote can be won twice"
	case advanced && (before.Suspended || won == "") && (!before.Suspended || resets < 2):
		return "a vote was ended by fewer than f+1"
	case advanced && after.Seq != before.Seq+1, !advanced && before.Suspended && !after.Suspended:
		return "a suspension or a number was skipped"
	}
	return ""
}

type search struct {
	states []*Voter
	index  map[key]int
	from   [][]int // by state: the states that lead to it by a finishing move
	goals  []int   // the states in which one finishing move makes the latest proposal win
	steps  int
}

func (s *search) reach(v *Voter) int {
	k := v.key()
	i, seen := s.index[k]
	if !seen {
		c := v.copyTo(New(participants, 1, 2, v.singleBuffer))
		c.Seq = firstSeq + uint64(v.Leader())
		i = len(s.states)
		s.index[k] = len(s.states)
		s.states = append(s.states, c)
		s.from = append(s.from, nil)
	}
	return i
}

func explore(singleBuffer bool, byzantine int) (s *search, violated string) {
	var moves []move
	for from := range participants {
		moves = append(moves, movesOf(from, from < byzantine)...)
	}
	s = &search{index: map[key]int{}}
	after := New(participants, 1, 2, singleBuffer)
	s.reach(after)
	for i := 0; i < len(s.states); i++ {
		before := s.states[i]
		k := before.key()
		for _, m := range moves {
			before.copyTo(after)
			for _, m.Seq = range [...]uint64{before.Seq - 1, before.Seq + 1} {
				if after.Cast(m.from, m.Ballot) != nil || after.key() != k {
					return s, "a ballot counted in another vote"
				}
			}
			m.Seq = before.Seq
			s.steps += 3
			won := string(after.Cast(m.from, m.Ballot))
			if violated := violation(before, after, m, won, byzantine); violated != "" {
				return s, fmt.Sprintf("%s: %+v in %+v", violated, m, k)
			}
			if next := s.reach(after); m.finishes && won == latest {
				s.goals = append(s.goals, i)
			} else if m.finishes && next != i {
				s.from[next] = append(s.from[next], i)
			}
		}
	}
	return s, ""
}

// stuck returns a state from which the correct participants alone cannot make the latest proposal win, or nil.
func (s *search) stuck() *Voter {
	live := make([]bool, len(s.states))
	for queue := s.goals; len(queue) > 0; queue = queue[1:] {
		if i := queue[0]; !live[i] {
			live[i], queue = true, append(queue, s.from[i]...)
		}
	}
	if i := slices.Index(live, false); i >= 0 {
		return s.states[i]
	}
	return nil
}

var voterKinds = map[string]bool{"n-buffer": false, "single-buffer": true}

func TestEveryStateIsSafeAndLiveWithOneByzantine(t *testing.T) {
	for name, singleBuffer := range voterKinds {
		s, violated := explore(singleBuffer, 1)
		if violated != "" {
			t.Fatalf("%s: %s", name, violated)
		}
		if v := s.stuck(); v != nil {
			t.Fatalf("%s: the correct ones cannot finish from %+v", name, v.key())
		}
		t.Logf("%s: %d states, %d steps", name, len(s.states), s.steps)
	}
}

func TestTheSearchFindsAViolationWithTwoByzantine(t *testing.T) {
	for name, singleBuffer := range voterKinds {
		s, violated := explore(singleBuffer, 2)
		if !strings.HasPrefix(violated, "a proposal won without a correct participant") {
			t.Errorf("%s: %q", name, violated)
		}
		t.Logf("%s: found among the first %d states", name, len(s.states))
	}
}
