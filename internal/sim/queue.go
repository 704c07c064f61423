package sim

import "time"

// At one instant, frames move before nodes wake: a window includes its end.
type eventKind uint8

const (
	enter   eventKind = iota // a frame reaches its first switch
	meet                     // a copy reaches a switch that drops duplicates
	deliver                  // a copy reaches a node
	line                     // a flow's frame joins a cable's queue
	cross                    // a flow's frame has crossed a cable
	wake
)

type event struct {
	at     time.Duration
	order  uint64 // the kind, then the order of scheduling
	host   *host
	cable  *cable
	packet *packet
	kind   eventKind
	vl     uint16
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// queue is a binary heap. container/heap would allocate for every event.
type queue struct {
	events []event
	pushed uint64
}

func (q *queue) push(e event) {
	q.pushed++
	e.order = uint64(e.kind)<<61 | q.pushed
	q.events = append(q.events, e)
	i := len(q.events) - 1
	for ; i > 0 && e.before(&q.events[(i-1)/2]); i = (i - 1) / 2 {
		q.events[i] = q.events[(i-1)/2]
	}
	q.events[i] = e
}

func (q *queue) pop() event {
	size := len(q.events) - 1
	first, last := q.events[0], q.events[size]
	i := 0
	for child := 1; child < size; i, child = child, 2*child+1 {
		if child+1 < size && q.events[child+1].before(&q.events[child]) {
			child++
		}
		if !q.events[child].before(&last) {
			break
		}
		q.events[i] = q.events[child]
	}
	q.events[i] = last
	q.events = q.events[:size]
	return first
}
