package afpacket

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"syscall"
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
	dropped, _, err := small.Dropped()
	must(t, err)
	kept := 0
	for buf := make([]byte, afdx.MaxFrame); ; kept++ {
		if n, _, _, _ := small.Receive(buf); n == 0 {
			break
		}
	}
	if again, _, _ := small.Dropped(); dropped == 0 || kept+dropped != sent || again != 0 {
		t.Fatalf("kept %d, dropped %d and then %d, of %d", kept, dropped, again, sent)
	}
}

func TestFramesOfAllInterfacesComeInTheOrderOfArrival(t *testing.T) {
	ns := cabled(t)
	a, b := open(t, ns, 0, "a0", "a1", "a2"), open(t, ns, 1<<20, "b0", "b1", "b2")
	witness := open(t, ns, 1<<20, "b0", "b1", "b2")
	rng := rand.New(rand.NewPCG(1, 1))
	var unread []uint16
	for vl := range uint16(600) {
		must(t, a.Send(min(rng.IntN(5), 2), frame(vl)))
		next(t, witness) // so that the next frame arrives later
		unread = append(unread, vl)
		if rng.IntN(60) > 0 && vl < 599 {
			continue
		}
		for range 1 + rng.IntN(len(unread)) {
			if got, _, _ := next(t, b); !bytes.Equal(got, frame(unread[0])) {
				t.Fatalf("frame %d was due, and this came: %x", unread[0], got[:6])
			}
			unread = unread[1:]
		}
	}
}

func TestAStalledInterfaceBlocksNoOther(t *testing.T) {
	ns := cabled(t)
	must(t, ns.Do(func() error { return testenv.Throttle("a0", testenv.Stalled) }))
	a, b := open(t, ns, 0, "a0", "a1"), open(t, ns, 0, "b1")
	must(t, a.GrowSendBuffers(2<<20))
	queued := 0
	for ; a.Send(0, frame(1)) == nil; queued++ {
		if queued == 100_000 {
			t.Fatal("the send buffer never filled")
		}
	}
	if queued < 1000 {
		t.Errorf("a send buffer of 2 MiB took only %d short frames", queued)
	}
	must(t, a.Send(1, frame(2)))
	if got, _, _ := next(t, b); !bytes.Equal(got, frame(2)) {
		t.Errorf("the other interface delivered %x", got)
	}
}

func TestAFloodedInterfaceFillsOnlyItsOwnBuffer(t *testing.T) {
	ns := cabled(t)
	a, small := open(t, ns, 0, "a0", "a1"), open(t, ns, 1, "b0", "b1")
	witness := open(t, ns, 1<<20, "b0", "b1")
	for _, iface := range append(slices.Repeat([]int{1}, 50), 0) {
		must(t, a.Send(iface, frame(1)))
		next(t, witness)
	}
	witness.Close() // waits for the kernel to finish deliveries
	if frames, interfaces, err := small.Dropped(); frames == 0 || interfaces != 0b10 {
		t.Errorf("%d frames were dropped, on interfaces %b, want some on 10 only: %v", frames, interfaces, err)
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
		_, _, err := b.Dropped()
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

func TestAReaderThatStallsBetweenTwoInterfacesKeepsTheOrder(t *testing.T) {
	ns := cabled(t)
	a, b, witness := open(t, ns, 0, "a0", "a1"), open(t, ns, 1<<20, "b0", "b1"), open(t, ns, 0, "b0")
	// The reader finds the first interface empty, and then blocks on the second until a whole batch has come.
	must(t, syscall.SetNonblock(b.ports[1].fd, false))
	first := make(chan int)
	go func() {
		_, iface, _, _ := b.Receive(make([]byte, afdx.MaxFrame))
		first <- iface
	}()
	time.Sleep(50 * time.Millisecond) // a reader that starts later only makes the test easier
	must(t, a.Send(0, frame(1)))
	next(t, witness)
	witness.Close() // waits for the kernel to finish deliveries
	for range batchSize {
		must(t, a.Send(1, frame(2)))
	}
	if iface := <-first; iface != 0 {
		t.Errorf("a frame of interface %d came before an older one of interface 0", iface)
	}
}
