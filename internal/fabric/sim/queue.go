package sim

import "time"

// eventKind also orders events that happen at the same instant. Frames move
// before timers expire, because a receive window includes its end.
type eventKind uint8

const (
	frameAtEntrySwitch eventKind = iota // a frame reaches its first switch
	frameAtDedupSwitch                  // a copy reaches a switch that drops duplicates
	frameAtNode                         // a copy reaches a node
	flowFrameQueued                     // a flow's frame joins a cable's queue
	flowFrameArrived                    // a flow's frame reaches the end of a cable
	timerExpired                        // a node's next step is due
)

type event struct {
	at     time.Duration
	host   *host
	cable  *cable
	packet *packet
	kind   eventKind
	vl     uint16
}

// eventQueue orders events by time, then by kind, then by order of insertion.
// Most new events are due soon, so a sorted slice is faster than a heap.
type eventQueue struct {
	order     []queueEntry // sorted, with the earliest event last
	events    []event
	freeSlots []int32 // unused indexes of events
}

// queueEntry is an event's sort key and its index in eventQueue.events. It holds
// no pointer, so moving it needs no garbage-collector write barrier.
type queueEntry struct {
	at    time.Duration
	index int32
	kind  eventKind
}

func (t *queueEntry) after(e *event) bool { return t.at > e.at || t.at == e.at && t.kind > e.kind }

func (q *eventQueue) push(e event) {
	t := queueEntry{at: e.at, kind: e.kind, index: int32(len(q.events))}
	if last := len(q.freeSlots) - 1; last >= 0 {
		t.index = q.freeSlots[last]
		q.freeSlots = q.freeSlots[:last]
		q.events[t.index] = e
	} else {
		q.events = append(q.events, e)
	}
	const maxLinearSteps = 24 // beyond this, binary search is faster than linear search
	i := len(q.order)
	q.order = append(q.order, t)
	order := q.order
	for stop := max(0, i-maxLinearSteps); i > stop; i-- {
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

// pop removes the earliest event. The result is valid until the next push.
func (q *eventQueue) pop() *event {
	last := len(q.order) - 1
	index := q.order[last].index
	q.order = q.order[:last]
	q.freeSlots = append(q.freeSlots, index)
	return &q.events[index]
}
