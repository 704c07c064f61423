package dataplane

import (
	"errors"
	"runtime"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// flood sends from all the hosts at once, so that several CPUs run the program concurrently.
func (r *rig) flood(hosts []int, frames int, build func(i int) []byte) {
	var sending sync.WaitGroup
	for _, host := range hosts {
		sending.Go(func() {
			for i := range frames {
				if err := r.sendWhenFree(host, build(i)); err != nil {
					r.Errorf("host %d could not send frame %d: %v", host, i, err)
					return
				}
			}
		})
	}
	sending.Wait()
}

// sendWhenFree waits while the veth's ring (ENOBUFS) or the socket's send buffer (EAGAIN) is full.
// A frame counts against that buffer until the far end has taken it, and Linux 6.1 leaves that to
// ksoftirqd whenever that thread is runnable: see ksoftirqd_running in kernel/softirq.c.
func (r *rig) sendWhenFree(host int, frame []byte) error {
	for start := time.Now(); ; runtime.Gosched() {
		err := r.socket.Send(host-1, frame)
		if !errors.Is(err, unix.ENOBUFS) && !errors.Is(err, unix.EAGAIN) || time.Since(start) > waitLimit {
			return err
		}
	}
}

func TestOfTwoCopiesOnTwoCPUsExactlyOnePasses(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load(plan.Rule{In: 1, VL: 1, Once: plan.MaxOnce}, plan.Rule{In: 2, VL: 2, SetVL: 1, Once: plan.MaxOnce})
		for round := range 4 {
			var sending sync.WaitGroup
			for host := 1; host <= 2; host++ {
				sending.Go(func() {
					r.flood([]int{host}, plan.MaxOnce, func(i int) []byte {
						f := frame(uint16(host))
						afdx.SetStamp(f, time.Duration(1+round*plan.MaxOnce+i))
						f[52], f[53] = byte(i>>8), byte(i)
						return f
					})
				})
			}
			sending.Wait()
			sent := uint64((round + 1) * plan.MaxOnce)
			if totals := r.awaitVerdicts(s, int(2*sent)).Totals; totals != (Totals{Forwarded: sent, Duplicates: sent}) {
				r.Fatalf("the totals are %+v, want %d forwarded and as many duplicates", totals, sent)
			}
		}
	})
}

// With the last stamp ahead of the clock, every frame contends for the next nanosecond.
func TestNoTwoFramesOfARuleGetOneStamp(t *testing.T) {
	const senders, each = 4, 50
	inBothModes(t, 2, func(r *rig) {
		entry := policed(rule(1, 1, 2), time.Hour, senders*each)
		entry.Stamp, entry.Unique = true, true
		s := r.load(entry)
		ahead := now(unix.CLOCK_TAI) + 900*time.Millisecond
		r.must(s.state[bpfMapXtStamps].Put(uint32(0), uint64(ahead)))
		r.flood([]int{1, 1, 1, 1}, each, func(int) []byte { return frame(1) })
		stamps := map[time.Duration]bool{}
		for _, f := range r.receive(senders * each)[2] {
			stamps[afdx.Stamp(f)] = afdx.Stamp(f) > ahead
		}
		if len(stamps) != senders*each {
			r.Fatalf("got %d distinct stamps, want %d", len(stamps), senders*each)
		}
		for stamp, later := range stamps {
			if !later {
				r.Fatalf("the stamp %d is not after the last one, %d", stamp, ahead)
			}
		}
	})
}
