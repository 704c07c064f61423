package message

import (
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/codec"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/protocol"
	"github.com/xtplan/xtplan/internal/services/reconfig/ledger"
	"github.com/xtplan/xtplan/planner/plan"
)

// Follower copies the log from the managers' notices. It believes what f+1 of
// them say, since one of those is correct.
type Follower struct {
	f       int
	notices []Notice // each manager's latest; a Length of -1 before its first
	buffers [][]byte
	column  [][]byte
	ages    []int // cycles since each notice
}

// NewFollower takes the number of managers, and how many may be faulty.
func NewFollower(n, f int) *Follower {
	w := &Follower{
		f:       f,
		notices: make([]Notice, n),
		buffers: make([][]byte, n),
		column:  make([][]byte, n),
		ages:    make([]int, n),
	}
	for i := range w.notices {
		w.notices[i].Length = -1
	}
	return w
}

// Hear takes a manager's notice.
func (w *Follower) Hear(manager int, message []byte) {
	w.buffers[manager] = append(w.buffers[manager][:0], message...)
	w.ages[manager] = 0
	if !w.notices[manager].Parse(w.buffers[manager]) {
		w.notices[manager] = Notice{Length: -1}
	}
}

// staleAfter is how many cycles a notice speaks for its manager.
const staleAfter = 16

// Age ends a cycle. Without it, one who hears nothing would think the log unchanged.
func (w *Follower) Age() {
	for i := range w.ages {
		if w.ages[i]++; w.ages[i] > staleAfter {
			w.notices[i] = Notice{Length: -1}
		}
	}
}

// Entry gives the one with that index if it is vouched for, or else nil.
func (w *Follower) Entry(index int) []byte {
	for i, n := range w.notices {
		if w.column[i] = nil; index >= n.First && index-n.First < len(n.Entries) {
			w.column[i] = n.Entries[index-n.First]
		}
	}
	return protocol.AtLeast(w.f+1, w.column)
}

// Reached reports whether a correct manager's log is no longer than that.
func (w *Follower) Reached(length int) bool {
	count := 0
	for _, n := range w.notices {
		if n.Length >= 0 && n.Length <= length {
			count++
		}
	}
	return count > w.f
}

// Banks is the service.Machine by which a node follows changes of plan.
type Banks struct {
	f        int
	period   time.Duration
	managers map[int]int // by pipe
	heard    []ledger.Move
	move     ledger.Move
}

// NewBanks starts on bank 0. Management is the plan's first service.
func NewBanks(p *plan.Plan, management *servicespec.Service) *Banks {
	managers := p.Topology.Managers.Nodes
	return &Banks{
		f: p.Topology.Tolerate.Nodes, period: p.Services[0].Period,
		managers: Senders(management, servicespec.Notice, managers), heard: make([]ledger.Move, len(managers)),
	}
}

// At is the bank of a task's cycle that starts then.
func (b *Banks) At(start time.Duration) uint16 {
	if int64(start/b.period) < b.move.From {
		return uint16(b.move.Before)
	}
	return uint16(b.move.After)
}

// Hear adopts a move that f+1 managers announce.
func (b *Banks) Hear(pipe int, message []byte) {
	r := codec.Read(message)
	move := readMove(&r)
	from, isNotice := b.managers[pipe]
	if !isNotice || !r.OK() {
		return
	}
	b.heard[from] = move
	count := 0
	for _, m := range b.heard {
		if m == move {
			count++
		}
	}
	if count > b.f && move.From > b.move.From {
		b.move = move
	}
}

// Compose sends nothing.
func (*Banks) Compose(int64, service.Outbox) {}

// Close has nothing to do.
func (*Banks) Close(int64) {}
