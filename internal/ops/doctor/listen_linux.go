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
	// maxReplies limits the hellos that a port sends in reply, in addition to its periodic ones.
	maxReplies = 20
	// maxFramesPerHello is how many frames a port reads between two hellos. Under a run's
	// traffic, further frames wait or are dropped while the doctor sleeps.
	maxFramesPerHello = 2000
	drainEvery        = 10 * time.Millisecond
	tapBytes          = 4 << 20
)

// listen sends hellos on every port until each neighbour has echoed one, or the wait ends.
// sw is the switch that is loaded on those ports, or nil.
func (c *cableChecker) listen(ctx context.Context, sw *dataplane.Status) error {
	ctx, stop := context.WithTimeout(ctx, c.wait)
	defer stop()
	var waiting atomic.Int32
	waiting.Store(int32(len(c.ports)))
	confirmed := func() {
		if waiting.Add(-1) == 0 {
			stop()
		}
	}
	var exchanges []*helloExchange
	for _, p := range c.ports {
		conn, err := afpacket.OpenRaw(p.index)
		if err != nil {
			return fmt.Errorf("listen on %s: %w", p.iface, err)
		}
		defer conn.Close() //nolint:errcheck // The exchange closes it first, if the exchange starts.
		exchanges = append(exchanges, &helloExchange{
			port: p, conn: conn, self: c.self, confirmed: sync.OnceFunc(confirmed),
		})
	}
	relay := tapInto(sw, exchanges)
	var all sync.WaitGroup
	for _, t := range exchanges {
		t.listened, t.ids = true, map[uint16]bool{}
		t.self.From, t.self.Interface = t.End, t.iface
		t.self.Deaf = t.hiddenByXDP
		t.self.ID = 1 + rand.Uint32N(math.MaxUint32)
		all.Go(func() { t.run(ctx) })
	}
	relay(ctx)
	all.Wait()
	return nil
}

// tapInto passes to the exchanges the frames that an XDP switch hides from sockets. It uses the
// switch's only tap, so the exchanges receive nothing while a capture is running.
func tapInto(sw *dataplane.Status, exchanges []*helloExchange) (relay func(context.Context)) {
	tap := openTap(sw)
	if tap == nil {
		return func(context.Context) {}
	}
	byPort := map[int]*helloExchange{}
	for _, p := range sw.Ports {
		if i := slices.IndexFunc(exchanges, func(t *helloExchange) bool { return t.iface == p.Interface }); i >= 0 {
			byPort[p.Port] = exchanges[i]
			exchanges[i].hiddenByXDP = false
		}
	}
	receive := func(f switchtap.Frame) {
		if t := byPort[f.Port]; t != nil {
			t.receive(f.Data)
		}
	}
	return func(ctx context.Context) {
		defer tap.Close() //nolint:errcheck // the switch also stops copying when this process ends
		for ctx.Err() == nil && tap.Drain(receive) == nil {
			time.Sleep(drainEvery)
		}
	}
}

func openTap(sw *dataplane.Status) (tap switchtap.Tap) {
	if sw == nil || sw.Mode != dataplane.XDP {
		return nil
	}
	found, _ := dataplane.Find() // Without a tap, the doctor falls back on the switch's counters.
	for _, s := range found {
		if s.Name() == sw.Name {
			tap, _ = switchtap.Open(s, tapBytes)
		}
		_ = s.Close()
	}
	return tap
}

// helloExchange sends and receives the hellos of one port.
type helloExchange struct {
	*port
	conn      *os.File
	confirmed func()

	mu      sync.Mutex // needed because both the socket and the tap deliver frames
	self    hello
	replies int
}

func (t *helloExchange) run(ctx context.Context) {
	defer t.conn.Close() //nolint:errcheck // Each close waits for an RCU grace period, so they run in parallel.
	frame := make([]byte, afdx.MaxFrame)
	for overloaded := false; ctx.Err() == nil; {
		next := time.Now().Add(helloEvery)
		_ = t.conn.SetReadDeadline(next) // This cannot fail on an open socket.
		t.mu.Lock()
		t.self.Deaf = t.self.Deaf || overloaded
		t.sendHello()
		t.mu.Unlock()
		overloaded = true
		for range maxFramesPerHello {
			n, err := t.conn.Read(frame) // ENETDOWN comes once for each flap
			if errors.Is(err, os.ErrDeadlineExceeded) {
				overloaded = false
				break
			}
			t.receive(frame[:n])
		}
		time.Sleep(time.Until(next))
	}
}

func (t *helloExchange) sendHello() {
	t.self.TAI = tai.Clock{}.Now()
	_, _ = t.conn.Write(t.self.frame()) // A link that is down is reported later.
}

func (t *helloExchange) receive(frame []byte) {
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
	difference := (tai.Clock{}.Now() - h.TAI).Abs()
	isNew := h.ID != t.self.Heard
	if isNew {
		t.clockDifference, t.unechoed = difference, 0
	}
	t.neighbour = &h
	t.self.Heard = h.ID
	t.clockDifference = min(t.clockDifference, difference)
	if isNew && t.replies < maxReplies {
		t.replies++
		t.sendHello()
	}
	t.unechoed++
	if h.Heard == t.self.ID || h.Deaf {
		t.unechoed = 0
		t.confirmed()
	}
}
