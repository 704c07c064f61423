package afpacket

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

const waitLimit = 10 * time.Second

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// cabled makes a namespace in which a0 is cabled to b0, a1 to b1 and a2 to b2.
func cabled(t *testing.T) *netns.Namespace {
	testenv.NeedRoot(t)
	ns, err := netns.New()
	must(t, err)
	t.Cleanup(func() { ns.Close() })
	for _, n := range []string{"0", "1", "2"} {
		must(t, netns.Cable(ns, "a"+n, ns, "b"+n))
	}
	return ns
}

func open(t *testing.T, ns *netns.Namespace, buffer int, interfaces ...string) (s *Socket) {
	must(t, ns.Do(func() (err error) {
		s, err = Open(interfaces, buffer)
		return err
	}))
	t.Cleanup(func() { s.Close() })
	return s
}

func frame(vl uint16) []byte {
	f, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: vl, Sequence: 9}, 100)
	return f
}

func next(t *testing.T, s *Socket) (f []byte, iface int, at time.Duration) {
	t.Helper()
	buf := make([]byte, afdx.MaxFrame)
	s.Wait(waitLimit, true)
	n, iface, at, err := s.Receive(buf)
	if n == 0 {
		t.Fatalf("no frame: %v", err)
	}
	return buf[:n], iface, at
}

func TestFrameArrivesWholeWithItsInterfaceAndTime(t *testing.T) {
	ns := cabled(t)
	a := open(t, ns, 0, "a0", "a1")
	b := open(t, ns, 0, "b1", "b0")
	for from := range 2 {
		before := time.Duration(time.Now().UnixNano())
		must(t, a.Send(from, frame(5)))
		got, iface, at := next(t, b)
		if after := time.Duration(time.Now().UnixNano()); at < before || at > after {
			t.Errorf("received at %d, outside %d to %d", at, before, after)
		}
		if !bytes.Equal(got, frame(5)) || iface != 1-from {
			t.Errorf("from %d: on %d came %x", from, iface, got)
		}
	}
}

func TestSocketSeesNeitherItsOwnFramesNorOtherTraffic(t *testing.T) {
	ns := cabled(t)
	a, b := open(t, ns, 0, "a0"), open(t, ns, 0, "b0", "b2")
	must(t, a.Send(0, frame(1)))
	next(t, b)
	must(t, b.Send(1, frame(2)))
	unicast := frame(3)
	unicast[0] = 2
	must(t, b.Send(0, unicast))
	must(t, b.Send(0, frame(4)))
	if got, _, _ := next(t, a); !bytes.Equal(got, frame(4)) {
		t.Fatalf("came first: %x", got)
	}
	if n, _, _, err := a.Receive(make([]byte, afdx.MaxFrame)); n != 0 || err != nil {
		t.Fatal(n, err)
	}
}

func TestSocketSurvivesALinkFlap(t *testing.T) {
	ns := cabled(t)
	a, b := open(t, ns, 0, "a0"), open(t, ns, 0, "b0")
	must(t, ns.Do(func() error {
		link := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "b0"}}
		return errors.Join(netlink.LinkSetDown(link), netlink.LinkSetUp(link))
	}))
	buf := make([]byte, afdx.MaxFrame)
	for start := time.Now(); time.Since(start) < waitLimit; b.Wait(time.Millisecond, true) {
		_ = a.Send(0, frame(1)) // lost until the carrier is back
		n, _, _, err := b.Receive(buf)
		must(t, err)
		if n > 0 {
			return
		}
	}
	t.Fatal("no frame after the flap")
}

func TestFullBufferIsCountedOnce(t *testing.T) {
	ns := cabled(t)
	a := open(t, ns, 0, "a0")
	small := open(t, ns, 1, "b0")
	large := open(t, ns, 1<<20, "b0")
	const sent = 50
	for range sent {
		must(t, a.Send(0, frame(1)))
		next(t, large)
	}
	large.Close() // waits for the kernel to finish deliveries
	dropped, err := small.Dropped()
	must(t, err)
	kept := 0
	for buf := make([]byte, afdx.MaxFrame); ; kept++ {
		if n, _, _, _ := small.Receive(buf); n == 0 {
			break
		}
	}
	if again, _ := small.Dropped(); dropped == 0 || kept+dropped != sent || again != 0 {
		t.Fatalf("kept %d, dropped %d and then %d, of %d", kept, dropped, again, sent)
	}
}

func TestWaitIgnoresFramesUnlessAsked(t *testing.T) {
	ns := cabled(t)
	a, b := open(t, ns, 0, "a0"), open(t, ns, 0, "b0")
	must(t, a.Send(0, frame(1)))
	const timeout = 2500 * time.Microsecond
	start := time.Now()
	if b.Wait(timeout, false) || time.Since(start) < timeout || b.Wait(-time.Hour, false) {
		t.Fatal("returned early, or as if interrupted")
	}
}

func TestInterruptEndsEveryWait(t *testing.T) {
	s := open(t, cabled(t), 0, "a0")
	time.AfterFunc(time.Millisecond, s.Interrupt)
	if !s.Wait(waitLimit, true) || !s.Wait(waitLimit, false) {
		t.Fatal("a Wait ran to its timeout")
	}
}

func TestClosingAnIdleSocketEndsItsWait(t *testing.T) {
	s := open(t, cabled(t), 0, "a0")
	time.AfterFunc(time.Millisecond, func() { s.Close() })
	if !s.Wait(waitLimit, true) {
		t.Fatal("Wait ran to its timeout")
	}
	must(t, s.Close())
	s.Interrupt()
	if err := s.Send(0, frame(1)); !errors.Is(err, os.ErrClosed) {
		t.Fatal(err)
	}
}

func TestFramesCostNoAllocation(t *testing.T) {
	ns := cabled(t)
	a, b := open(t, ns, 0, "a0"), open(t, ns, 0, "b0")
	f, buf := frame(1), make([]byte, afdx.MaxFrame)
	if allocs := testing.AllocsPerRun(100, func() {
		must(t, a.Send(0, f))
		b.Wait(waitLimit, true)
		full, _, _, _ := b.Receive(buf)
		empty, _, _, _ := b.Receive(buf)
		_, err := b.Dropped()
		if full != len(f) || empty != 0 || err != nil || a.Send(0, f[:3]) == nil {
			t.Fatal(full, empty, err)
		}
	}); allocs != 0 {
		t.Fatalf("%v allocations", allocs)
	}
}

func TestOpenNamesTheWrongInterface(t *testing.T) {
	ns := cabled(t)
	for name, want := range map[string]string{
		"eth9": "interface eth9: there is none", "a0": "interface a0: it is given twice",
	} {
		err := ns.Do(func() error {
			_, err := Open([]string{"a0", name}, 0)
			return err
		})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
