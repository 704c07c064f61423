package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestEventsComeByTimeThenKindThenOrderOfScheduling(t *testing.T) {
	type scheduled struct {
		at     instant
		kind   eventKind
		number uint16
	}
	rng := rand.New(rand.NewPCG(1, 1))
	var q eventQueue
	var want []scheduled
	for i := 0; i < 2000 || len(want) > 0; i++ {
		if i < 2000 {
			at := instant{time.Duration(rng.IntN(40)), uint32(rng.IntN(2) * 999)}
			e := scheduled{at, eventKind(rng.IntN(int(timerExpired) + 1)), uint16(i)}
			q.push(e.at, e.kind).vl = e.number
			want = append(want, e)
			slices.SortStableFunc(want, func(a, b scheduled) int {
				return cmp.Or(cmp.Compare(a.at.nanos, b.at.nanos), cmp.Compare(a.at.picos, b.at.picos),
					cmp.Compare(a.kind, b.kind))
			})
		}
		for ; len(want) > 0 && rng.IntN(5) < 2; want = want[1:] {
			at, kind, e := q.pop()
			if got := (scheduled{at, kind, e.vl}); got != want[0] {
				t.Fatalf("got %+v, want %+v", got, want[0])
			}
		}
	}
	if !q.empty() {
		t.Error("the queue holds more events than were scheduled")
	}
}
