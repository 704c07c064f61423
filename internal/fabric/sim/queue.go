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
	host   *host
	cable  *cable
	packet *packet
	kind   eventKind
	vl     uint16
}

// queue keeps events by time, then by kind, then in the order of scheduling. Most
// new ones are due soon, so a sorted list with the next one last beats a heap.
type queue struct {
	order  []ticket
	events []event
	free   []int32
}

// A ticket holds no pointer, so moving it costs the collector nothing.
type ticket struct {
	at    time.Duration
	index int32
	kind  eventKind
}

func (t *ticket) after(e *event) bool { return t.at > e.at || t.at == e.at && t.kind > e.kind }

func (q *queue) push(e event) {
	t := ticket{at: e.at, kind: e.kind, index: int32(len(q.events))}
	if last := len(q.free) - 1; last >= 0 {
		t.index, q.free = q.free[last], q.free[:last]
		q.events[t.index] = e
	} else {
		q.events = append(q.events, e)
	}
	const near = 24 // further in, bisecting is quicker than stepping
	i := len(q.order)
	q.order = append(q.order, t)
	order := q.order
	for stop := max(0, i-near); i > stop; i-- {
		if order[i-1].after(&e) {
			order[i] = t
			return
		}
		order[i] = order[i-1]
	}
	low, high := 0, i
	for low < high {
		if middle := (low + high) / 2; order[middle].after(&e) {
			low = middle + 1
		} else {
			high = middle
		}
	}
	copy(order[low+1:i+1], order[low:i])
	order[low] = t
}

// pop gives an event that is valid until the next push.
func (q *queue) pop() *event {
	last := len(q.order) - 1
	index := q.order[last].index
	q.order, q.free = q.order[:last], append(q.free, index)
	return &q.events[index]
}
