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

// Follower copies the log from the managers' notices. It accepts an entry that f+1
// managers send, since at least one of them is correct.
type Follower struct {
	f       int
	notices []Notice // by manager: its latest notice, with a Length of -1 if there is none
	buffers [][]byte
	column  [][]byte // scratch space: each manager's copy of one entry
	ages    []int    // by manager: cycles since its latest notice
}

// NewFollower makes a follower of n managers, of which f may be faulty.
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

// Receive stores a manager's notice.
func (w *Follower) Hear(manager int, message []byte) {
	w.buffers[manager] = append(w.buffers[manager][:0], message...)
	w.ages[manager] = 0
	if !w.notices[manager].Parse(w.buffers[manager]) {
		w.notices[manager] = Notice{Length: -1}
	}
}

// noticeLifetimeCycles is how many cycles a notice stays valid.
const staleAfter = 16

// ExpireNotices must be called once per cycle. Without it, a node that receives no notices
// would conclude that the log is unchanged.
func (w *Follower) Age() {
	for i := range w.ages {
		w.ages[i]++
		if w.ages[i] > staleAfter {
			w.notices[i] = Notice{Length: -1}
		}
	}
}

// Entry returns the entry with that index if f+1 managers have sent the same one, or else nil.
func (w *Follower) Entry(index int) []byte {
	for i, n := range w.notices {
		w.column[i] = nil
		if index >= n.First && index-n.First < len(n.Entries) {
			w.column[i] = n.Entries[index-n.First]
		}
	}
	return protocol.AtLeast(w.f+1, w.column)
}

// UpToDate reports whether a log of that length is at least as long as some correct manager's.
func (w *Follower) Reached(length int) bool {
	count := 0
	for _, n := range w.notices {
		if n.Length >= 0 && n.Length <= length {
			count++
		}
	}
	return count > w.f
}

// BankTracker follows the managers' notices to know which bank of ids a node must use.
// It implements service.Machine.
type Banks struct {
	f        int
	period   time.Duration
	managers map[int]int
	heard    []ledger.Move // by manager: the latest move that it announced
	move     ledger.Move
}

// NewBankTracker makes a tracker that starts on bank 0. The management service is the plan's first.
func NewBanks(p *plan.Plan, management *servicespec.Service) *Banks {
	managers := p.Topology.Managers.Nodes
	return &Banks{
		f: p.Topology.Tolerate.Nodes, period: p.Services[0].Period,
		managers: Senders(management, servicespec.Notice, managers), heard: make([]ledger.Move, len(managers)),
	}
}

// At returns the bank for a task cycle that starts at that time.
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
