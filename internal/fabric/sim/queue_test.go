package sim

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestEventsComeByTimeThenKindThenOrderOfScheduling(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var q eventQueue
	var want []event
	for i := range 3000 {
		e := event{at: time.Duration(rng.IntN(40)), kind: eventKind(rng.IntN(int(timerExpired) + 1)), vl: uint16(i)}
		q.push(e)
		want = append(want, e)
		slices.SortStableFunc(want, func(a, b event) int {
			return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.kind, b.kind))
		})
		for ; len(want) > 0 && rng.IntN(5) < 2; want = want[1:] {
			if got := *q.pop(); got != want[0] {
				t.Fatalf("got %+v, want %+v", got, want[0])
			}
		}
	}
}
