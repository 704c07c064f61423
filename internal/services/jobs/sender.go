package jobs

import (
	"slices"

	"github.com/xtplan/xtplan/internal/frame/codec"
)

// orderedSender builds the message that a node sends on its ordered pipe in each cycle.
// The node receives that pipe too. Its own message coming back is the acknowledgement,
// because an ordered pipe delivers to all correct nodes or to none.
type voice struct {
	message codec.Writer
	room    int
	owed    []utterance // sent in every cycle until acknowledged
	said    int         // how many of the pending items the last message held
}

// pendingItem is an item that has not been acknowledged yet.
type utterance struct {
	item
	then func() // may be nil
}

// begin starts a new message of at most maxBytes.
func (s *voice) begin(room int, first item) {
	s.message, s.room, s.said = s.message[:0], room, 0
	s.say(first)
}

// sendOnce adds an item to this cycle's message, and reports whether there was room.
func (s *voice) say(it item) bool { return fit(&s.message, s.room, it) }

// sendUntilAcked queues an item to be sent in every cycle until it is acknowledged.
func (s *voice) promise(it item, then func()) { s.owed = append(s.owed, utterance{it, then}) }

// drop cancels the pending items of a task, except accusations. A new message must begin
// before the next acknowledgement.
func (s *voice) drop(task uint64) {
	s.owed = slices.DeleteFunc(s.owed, func(p utterance) bool { return p.task == task && p.tag != charge })
}

// retransmit adds pending items to the message. It leaves a third of the message for items that are sent only once.
func (s *voice) insist() {
	for s.said < len(s.owed) && len(s.message) < 2*s.room/3 && s.say(s.owed[s.said].item) {
		s.said++
	}
}

// acknowledge removes the pending items that the last message held, and runs their callbacks.
func (s *voice) heard() {
	done := s.owed[:s.said]
	s.owed, s.said = s.owed[s.said:], 0
	for _, p := range done {
		if p.then != nil {
			p.then()
		}
	}
}
