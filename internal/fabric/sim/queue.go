package sim

import (
	"math/bits"
	"time"
)

// eventKind also orders events that happen at the same instant. Frames move
// before timers expire, because a receive window includes its end.
type eventKind uint8

const (
	frameAtSwitch eventKind = iota // a frame's last bit reaches a switch
	portFree                       // a port with waiting frames can start the next
	frameAtNode                    // a node receives a frame
	frameReleased                  // a frame that was held back joins the queue of its node's port
	timerExpired                   // a node's next step is due
)

// event is what happens at an instant. A timer has only a host, and the others have a port.
type event struct {
	host *host
	port *port
	frameCopy
}

// The layout of queueEntry.order, from its lowest bit: a serial number, the kind, the picoseconds.
const (
	kindShift  = 51
	picosShift = 54
)

// queueEntry is an event's sort key and its index in eventQueue.events. It holds
// no pointer, so moving it needs no garbage-collector write barrier.
type queueEntry struct {
	nanos time.Duration
	order uint64
	index int32
}

// precedes returns 1 if e comes before other, and otherwise 0. It has no branch to mispredict.
func (e queueEntry) precedes(other queueEntry) int {
	_, borrow := bits.Sub64(e.order, other.order, 0)
	_, borrow = bits.Sub64(uint64(e.nanos), uint64(other.nanos), borrow)
	return int(borrow)
}

// eventQueue orders events by time, then by kind, then by order of insertion. Most new events
// are a frame's next hop, and due soon. Those go in a sorted list, and the rest in a heap.
type eventQueue struct {
	soon      []queueEntry // sorted, with the earliest last
	heap      []queueEntry
	events    []event
	freeSlots []int32 // unused indexes of events
	serial    uint64
}

// maxListMoves is how many entries of the sorted list an insertion may move.
const maxListMoves = 12

func (q *eventQueue) empty() bool { return len(q.soon)+len(q.heap) == 0 }

// push adds an event, for the caller to fill in. The time must not be negative.
func (q *eventQueue) push(at instant, kind eventKind) *event {
	q.serial++
	e := queueEntry{nanos: at.nanos, order: uint64(at.picos)<<picosShift | uint64(kind)<<kindShift | q.serial}
	if last := len(q.freeSlots) - 1; last >= 0 {
		e.index = q.freeSlots[last]
		q.freeSlots = q.freeSlots[:last]
	} else {
		e.index = int32(len(q.events))
		q.events = append(q.events, event{})
	}

	i := len(q.soon)
	if i >= maxListMoves && q.soon[i-maxListMoves].precedes(e) == 1 {
		q.heap = append(q.heap, e)
		q.siftUp(len(q.heap)-1, e)
		return &q.events[e.index]
	}
	q.soon = append(q.soon, e)
	soon := q.soon
	for ; i > 0 && soon[i-1].precedes(e) == 1; i-- {
		soon[i] = soon[i-1]
	}
	soon[i] = e
	return &q.events[e.index]
}

// pop removes the earliest event, which is valid until the next push.
func (q *eventQueue) pop() (instant, eventKind, *event) {
	var e queueEntry
	if last := len(q.soon) - 1; last >= 0 && (len(q.heap) == 0 || q.soon[last].precedes(q.heap[0]) == 1) {
		e = q.soon[last]
		q.soon = q.soon[:last]
	} else {
		e = q.popHeap()
	}
	q.freeSlots = append(q.freeSlots, e.index)
	const kindMask = 1<<(picosShift-kindShift) - 1
	return instant{
		e.nanos, uint32(e.order >> picosShift),
	}, eventKind(e.order >> kindShift & kindMask), &q.events[e.index]
}

// popHeap moves the hole at the root down to a leaf, and fills it with the last entry.
func (q *eventQueue) popHeap() queueEntry {
	heap, last := q.heap, len(q.heap)-1
	first, hole := heap[0], 0
	for child := 1; child < last; child = 2*hole + 1 {
		child += heap[child+1].precedes(heap[child])
		heap[hole] = heap[child]
		hole = child
	}
	if hole != last {
		q.siftUp(hole, heap[last])
	}
	q.heap = heap[:last]
	return first
}

func (q *eventQueue) siftUp(hole int, e queueEntry) {
	heap := q.heap
	for hole > 0 && e.precedes(heap[(hole-1)/2]) == 1 {
		heap[hole] = heap[(hole-1)/2]
		hole = (hole - 1) / 2
	}
	heap[hole] = e
}
