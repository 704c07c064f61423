package jobs

import (
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// orderedSender builds the message that a node sends on its ordered pipe in each cycle.
// The node receives that pipe too. Its own message coming back is the acknowledgement,
// because an ordered pipe delivers to all correct nodes or to none.
type orderedSender struct {
	message  codec.Writer
	maxBytes int
	pending  []pendingItem // sent in every cycle until acknowledged
	inFlight int           // how many of the pending items the last message held
}

// pendingItem is an item that has not been acknowledged yet.
type pendingItem struct {
	item
	onAck func() // may be nil
}

// begin starts a new message of at most maxBytes.
func (s *orderedSender) begin(maxBytes int, first item) {
	s.message = s.message[:0]
	s.maxBytes = maxBytes
	s.inFlight = 0
	s.sendOnce(first)
}

// sendOnce adds an item to this cycle's message, and reports whether there was room.
func (s *orderedSender) sendOnce(it item) bool { return appendIfFits(&s.message, s.maxBytes, it) }

// sendUntilAcked queues an item to be sent in every cycle until it is acknowledged.
func (s *orderedSender) sendUntilAcked(it item, onAck func()) {
	s.pending = append(s.pending, pendingItem{it, onAck})
}

// drop cancels the pending items of a task, except accusations. A new message must begin
// before the next acknowledgement.
func (s *orderedSender) drop(task uint64) {
	s.pending = slices.DeleteFunc(s.pending, func(p pendingItem) bool {
		return p.task == task && p.tag != tagAccusation
	})
}

// retransmit adds pending items to the message. It leaves a third of the message for items that are sent only once.
func (s *orderedSender) retransmit() {
	for s.inFlight < len(s.pending) && len(s.message) < 2*s.maxBytes/3 && s.sendOnce(s.pending[s.inFlight].item) {
		s.inFlight++
	}
}

// acknowledge removes the pending items that the last message held, and runs their callbacks.
func (s *orderedSender) acknowledge() {
	done := s.pending[:s.inFlight]
	s.pending, s.inFlight = s.pending[s.inFlight:], 0
	for _, p := range done {
		if p.onAck != nil {
			p.onAck()
		}
	}
}
