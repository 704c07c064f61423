package doctor

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/xtplan/xtplan/dataplane/afdx"
	"github.com/xtplan/xtplan/internal/agent"
	"github.com/xtplan/xtplan/internal/packet"
)

const (
	helloEvery = 200 * time.Millisecond
	// mostAnswers bounds the hellos that a port sends out of turn.
	mostAnswers = 20
	// mostFrames is how many frames a port reads between two hellos. Under the
	// traffic of a run the rest wait or are dropped, and the doctor sleeps.
	mostFrames = 2000
)

// listen says hello on every port until each neighbour has heard it, or time is up.
func (c *cables) listen(ctx context.Context) error {
	ctx, stop := context.WithTimeout(ctx, c.wait)
	var all sync.WaitGroup
	defer all.Wait()
	var waiting atomic.Int32
	waiting.Store(int32(len(c.ports)))
	for _, p := range c.ports {
		line, err := packet.OpenLine(p.index)
		if err != nil {
			stop()
			return fmt.Errorf("listen on %s: %w", p.iface, err)
		}
		t := talk{port: p, line: line, self: c.self, settled: sync.OnceFunc(func() {
			if waiting.Add(-1) == 0 {
				stop()
			}
		})}
		all.Go(func() { t.run(ctx) })
	}
	<-ctx.Done()
	stop()
	return nil
}

// talk is one port's side of the exchange.
type talk struct {
	*port
	line    *os.File
	self    hello
	answers int
	settled func()
}

func (t *talk) run(ctx context.Context) {
	defer t.line.Close() //nolint:errcheck // nothing is left to send
	t.listened, t.ids = true, map[uint16]bool{}
	t.self.From, t.self.Interface, t.self.Deaf, t.self.ID = t.End, t.iface, t.deaf, 1+rand.Uint32N(math.MaxUint32)
	frame := make([]byte, afdx.MaxFrame)
	for ctx.Err() == nil {
		next := time.Now().Add(helloEvery)
		_ = t.line.SetDeadline(next) // a socket takes one
		t.say()
		for range mostFrames {
			n, err := t.line.Read(frame) // ENETDOWN comes once for each flap
			if errors.Is(err, os.ErrDeadlineExceeded) {
				break
			}
			t.hear(frame[:n])
		}
		time.Sleep(time.Until(next))
	}
}

func (t *talk) say() {
	t.self.TAI = agent.SystemClock{}.Now()
	_, _ = t.line.Write(t.self.frame()) // a link that is down is named later
}

func (t *talk) hear(frame []byte) {
	if vl, ok := afdx.VL(frame); ok {
		t.ids[vl] = true
		return
	}
	h, ok := parseHello(frame)
	if !ok {
		return
	}
	apart, fresh := (agent.SystemClock{}.Now() - h.TAI).Abs(), h.ID != t.self.Heard
	if fresh {
		t.apart, t.unheard = apart, 0
	}
	t.neighbour, t.self.Heard, t.apart = &h, h.ID, min(t.apart, apart)
	if fresh && t.answers < mostAnswers {
		t.answers++
		t.say()
	}
	if t.unheard++; h.Heard == t.self.ID || h.Deaf {
		t.unheard = 0
		t.settled()
	}
}
