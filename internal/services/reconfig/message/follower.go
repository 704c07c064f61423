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
	notices []Notice // by manager: its latest notice, with a LogLength of -1 if there is none
	buffers [][]byte
	copies  [][]byte // scratch space: each manager's copy of one entry
	ages    []int    // by manager: cycles since its latest notice
}

// NewFollower makes a follower of n managers, of which f may be faulty.
func NewFollower(n, f int) *Follower {
	fl := &Follower{
		f:       f,
		notices: make([]Notice, n),
		buffers: make([][]byte, n),
		copies:  make([][]byte, n),
		ages:    make([]int, n),
	}
	for i := range fl.notices {
		fl.notices[i].LogLength = -1
	}
	return fl
}

// Receive stores a manager's notice.
func (fl *Follower) Receive(manager int, message []byte) {
	fl.buffers[manager] = append(fl.buffers[manager][:0], message...)
	fl.ages[manager] = 0
	if !fl.notices[manager].Parse(fl.buffers[manager]) {
		fl.notices[manager] = Notice{LogLength: -1}
	}
}

// noticeLifetimeCycles is how many cycles a notice stays valid.
const noticeLifetimeCycles = 16

// ExpireNotices must be called once per cycle. Without it, a node that receives no notices
// would conclude that the log is unchanged.
func (fl *Follower) ExpireNotices() {
	for i := range fl.ages {
		fl.ages[i]++
		if fl.ages[i] > noticeLifetimeCycles {
			fl.notices[i] = Notice{LogLength: -1}
		}
	}
}

// Entry returns the entry with that index if f+1 managers have sent the same one, or else nil.
func (fl *Follower) Entry(index int) []byte {
	for i, n := range fl.notices {
		fl.copies[i] = nil
		if index >= n.FirstIndex && index-n.FirstIndex < len(n.Entries) {
			fl.copies[i] = n.Entries[index-n.FirstIndex]
		}
	}
	return protocol.AtLeast(fl.f+1, fl.copies)
}

// UpToDate reports whether a log of that length is at least as long as some correct manager's.
func (fl *Follower) UpToDate(length int) bool {
	count := 0
	for _, n := range fl.notices {
		if n.LogLength >= 0 && n.LogLength <= length {
			count++
		}
	}
	return count > fl.f
}

// BankTracker follows the managers' notices to know which bank of ids a node must use.
// It implements service.Machine.
type BankTracker struct {
	f             int
	period        time.Duration
	managerByPipe map[int]int
	announced     []ledger.Move // by manager: the latest move that it announced
	move          ledger.Move
}

// NewBankTracker makes a tracker that starts on bank 0. The management service is the plan's first.
func NewBankTracker(p *plan.Plan, management *servicespec.Service) *BankTracker {
	managers := p.Topology.Managers.Nodes
	return &BankTracker{
		f:             p.Topology.Tolerate.Nodes,
		period:        p.Services[0].Period,
		managerByPipe: SenderIndexByPipe(management, servicespec.Notice, managers),
		announced:     make([]ledger.Move, len(managers)),
	}
}

// At returns the bank for a task cycle that starts at that time.
func (b *BankTracker) At(start time.Duration) uint16 {
	if int64(start/b.period) < b.move.From {
		return uint16(b.move.Before)
	}
	return uint16(b.move.After)
}

// Receive adopts a move that f+1 managers announce.
func (b *BankTracker) Receive(pipe int, message []byte) {
	r := codec.NewReader(message)
	move := readMove(&r)
	from, isNotice := b.managerByPipe[pipe]
	if !isNotice || !r.OK() {
		return
	}
	b.announced[from] = move
	count := 0
	for _, m := range b.announced {
		if m == move {
			count++
		}
	}
	if count > b.f && move.From > b.move.From {
		b.move = move
	}
}

// Compose sends nothing.
func (*BankTracker) Compose(int64, service.Outbox) {}

// Close has nothing to do.
func (*BankTracker) Close(int64) {}
