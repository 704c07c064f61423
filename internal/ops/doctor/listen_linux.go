package doctor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/switchtap"
	"github.com/xtplan/xtplan/internal/sys/tai"
)

const (
	helloEvery = 200 * time.Millisecond
	// mostAnswers bounds the hellos that a port sends out of turn.
	mostAnswers = 20
	// mostFrames is how many frames a port reads between two hellos. Under the
	// traffic of a run the rest wait or are dropped, and the doctor sleeps.
	mostFrames = 2000
	drainEvery = 10 * time.Millisecond
	tapBytes   = 4 << 20
)

// listen says hello on every port until each neighbour has heard it, or time is
// up. The switch is the one that is loaded on those ports, or nil.
func (c *cables) listen(ctx context.Context, sw *dataplane.Status) error {
	ctx, stop := context.WithTimeout(ctx, c.wait)
	defer stop()
	var waiting atomic.Int32
	waiting.Store(int32(len(c.ports)))
	settled := func() {
		if waiting.Add(-1) == 0 {
			stop()
		}
	}
	var talks []*talk
	for _, p := range c.ports {
		line, err := afpacket.OpenRaw(p.index)
		if err != nil {
			return fmt.Errorf("listen on %s: %w", p.iface, err)
		}
		defer line.Close() //nolint:errcheck // its talk closes it, if that starts
		talks = append(talks, &talk{port: p, line: line, self: c.self, settled: sync.OnceFunc(settled)})
	}
	relay := tapInto(sw, talks)
	var all sync.WaitGroup
	for _, t := range talks {
		t.listened, t.ids = true, map[uint16]bool{}
		t.self.From, t.self.Interface, t.self.Deaf, t.self.ID = t.End, t.iface, t.deaf, 1+rand.Uint32N(math.MaxUint32)
		all.Go(func() { t.run(ctx) })
	}
	relay(ctx)
	all.Wait()
	return nil
}

// tapInto lets the talks hear what an XDP switch keeps from sockets, through the
// tap that captures use. If a capture has that, they stay deaf.
func tapInto(sw *dataplane.Status, talks []*talk) (relay func(context.Context)) {
	tap := openTap(sw)
	if tap == nil {
		return func(context.Context) {}
	}
	byPort := map[int]*talk{}
	for _, p := range sw.Ports {
		if i := slices.IndexFunc(talks, func(t *talk) bool { return t.iface == p.Interface }); i >= 0 {
			byPort[p.Port], talks[i].deaf = talks[i], false
		}
	}
	hear := func(f switchtap.Frame) {
		if t := byPort[f.Port]; t != nil {
			t.hear(f.Data)
		}
	}
	return func(ctx context.Context) {
		defer tap.Close() //nolint:errcheck // the switch also stops copying when this process ends
		for ctx.Err() == nil && tap.Drain(hear) == nil {
			time.Sleep(drainEvery)
		}
	}
}

func openTap(sw *dataplane.Status) (tap switchtap.Tap) {
	if sw == nil || sw.Mode != dataplane.XDP {
		return nil
	}
	found, _ := dataplane.Find() // without a tap, the counters serve
	for _, s := range found {
		if s.Name() == sw.Name {
			tap, _ = switchtap.Open(s, tapBytes)
		}
		_ = s.Close()
	}
	return tap
}

// talk is one port's side of the exchange.
type talk struct {
	*port
	line    *os.File
	settled func()

	mu      sync.Mutex // the socket and the tap both bring frames
	self    hello
	answers int
}

func (t *talk) run(ctx context.Context) {
	defer t.line.Close() //nolint:errcheck // each waits out a grace period, so they close side by side
	frame := make([]byte, afdx.MaxFrame)
	for swamped := false; ctx.Err() == nil; {
		next := time.Now().Add(helloEvery)
		_ = t.line.SetReadDeadline(next) // a socket takes one
		t.mu.Lock()
		t.self.Deaf = t.self.Deaf || swamped
		t.say()
		t.mu.Unlock()
		swamped = true
		for range mostFrames {
			n, err := t.line.Read(frame) // ENETDOWN comes once for each flap
			if errors.Is(err, os.ErrDeadlineExceeded) {
				swamped = false
				break
			}
			t.hear(frame[:n])
		}
		time.Sleep(time.Until(next))
	}
}

func (t *talk) say() {
	t.self.TAI = tai.Clock{}.Now()
	_, _ = t.line.Write(t.self.frame()) // a link that is down is named later
}

func (t *talk) hear(frame []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if vl, ok := afdx.VL(frame); ok {
		t.ids[vl] = true
		return
	}
	h, ok := parseHello(frame)
	if !ok {
		return
	}
	apart := (tai.Clock{}.Now() - h.TAI).Abs()
	fresh := h.ID != t.self.Heard
	if fresh {
		t.apart, t.unheard = apart, 0
	}
	t.neighbour = &h
	t.self.Heard = h.ID
	t.apart = min(t.apart, apart)
	if fresh && t.answers < mostAnswers {
		t.answers++
		t.say()
	}
	if t.unheard++; h.Heard == t.self.ID || h.Deaf {
		t.unheard = 0
		t.settled()
	}
}
