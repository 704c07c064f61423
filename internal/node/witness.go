package node

import (
	"math"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/topology"
)

// testifyEvery is how many cycles one batch of a node's observations covers.
const testifyEvery = 64

// witness is what a node has seen of one sender in one round. It decides
// nothing: the report names suspects and suggests delays from it.
type witness struct {
	// Of the cycle under way:
	digests     []uint64               // by fragment, of its first copy; 0 if none came
	last        [afdx.MaxPlanes]copyOf // by plane
	planes      uint                   // bit p: a frame that was sent on plane p came
	equivocated bool

	// Of the batch:
	equivocations, silences, outvotes int64
	losses                            []int64 // by plane
	timing                            record.Timing
}

// copyOf tells a frame from most others. It spares hashing each of CrossTalk's copies.
type copyOf struct {
	stamp time.Duration
	index int
	first byte
}

var noTiming = record.Timing{Entry: math.MaxInt64, Transit: math.MaxInt64}

func newWitness(bytes, planes int) witness {
	return witness{digests: make([]uint64, fragment.Fragments(bytes)), losses: make([]int64, planes), timing: noTiming}
}

// see takes a frame that counts.
func (w *witness) see(plane int, f *fragment.Fragment) {
	w.planes |= 1 << plane
	this := copyOf{stamp: f.Stamp, index: f.Index}
	if len(f.Data) > 0 {
		this.first = f.Data[0]
	}
	if f.Index < len(w.digests) && this != w.last[plane] {
		w.last[plane] = this
		digest := xxhash.Sum64(f.Data) | 1
		first := &w.digests[f.Index]
		if *first == 0 {
			*first = digest
		}
		w.equivocated = w.equivocated || *first != digest
	}
}

// time takes any frame: when it was stamped after its scheduled send, and when
// it arrived after that, on a channel planned to take at most latency.
func (w *witness) time(entry, transit, latency time.Duration) {
	t := &w.timing
	t.Entry = min(t.Entry, entry)
	t.Transit = min(t.Transit, transit)
	t.Share = max(t.Share, float64(transit)/float64(max(1, latency)))
}

// endCycle is told whether a correct sender always has something to send.
func (w *witness) endCycle(expected bool) {
	switch {
	case w.equivocated:
		w.equivocations++
	case w.planes == 0:
		if expected {
			w.silences++
		}
	default:
		for plane := range w.losses {
			w.losses[plane] += int64(^w.planes >> plane & 1)
		}
	}
	clear(w.digests)
	w.planes, w.equivocated = 0, false
}

var planeNames = func() (names [8]string) {
	for i := range names {
		names[i] = topology.PlaneName(i)
	}
	return names
}()

// testify records the batch, and starts another.
func (w *witness) testify(t *task, cycle int64, from record.Source) {
	notice := func(count *int64, cause, plane string) {
		if *count > 0 {
			t.record(record.NewNoticed(cycle, from, cause, plane, *count))
			*count = 0
		}
	}
	notice(&w.equivocations, record.CauseEquivocated, "")
	notice(&w.silences, record.CauseSilent, "")
	notice(&w.outvotes, record.CauseOutvoted, "")
	for plane := range w.losses {
		notice(&w.losses[plane], record.CausePlane, planeNames[plane])
	}
	if w.timing != noTiming {
		t.record(record.NewTimed(cycle, from, w.timing))
		w.timing = noTiming
	}
}
