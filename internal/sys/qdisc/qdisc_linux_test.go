package qdisc_test

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// cable is a veth pair, whose end "near" is under test.
type cable struct {
	*testing.T
	ns *netns.Namespace
}

func newCable(t *testing.T) cable {
	testenv.NeedRoot(t)
	ns, err := netns.New()
	must(t, err)
	t.Cleanup(func() { ns.Close() })
	must(t, netns.Cable(ns, "near", ns, "far"))
	return cable{t, ns}
}

func (c cable) do(f func() error) {
	c.Helper()
	must(c.T, c.ns.Do(f))
}

func (c cable) state() (state qdisc.State) {
	c.do(func() (err error) {
		state, err = qdisc.Inspect("near")
		return err
	})
	return state
}

func (c cable) open(name string) (s *afpacket.Socket) {
	c.do(func() (err error) {
		s, err = afpacket.Open([]string{name}, 8<<20)
		return err
	})
	c.Cleanup(func() { s.Close() })
	return s
}

// sendOrder queues one frame of each id behind a stalled shaper, calls meanwhile, and
// returns the order in which the frames then leave.
func (c cable) sendOrder(q qdisc.Queues, ids []uint16, meanwhile func() error) (order []uint16) {
	const filler = 0xffff
	c.do(func() error { return errors.Join(testenv.Throttle("near", testenv.Stalled), qdisc.Install("near", q)) })
	near, far := c.open("near"), c.open("far")
	buffer := make([]byte, afdx.MaxFrame)
	send := func(vl uint16, size int) {
		frame, _ := afdx.Build(buffer, afdx.Header{VL: vl}, size)
		must(c.T, near.Send(0, frame))
	}
	send(filler, afdx.MaxPayload) // takes the shaper's tokens
	send(filler, afdx.MaxPayload) // is next in line, whatever follows
	for _, vl := range ids {
		send(vl, 20)
	}
	c.do(meanwhile)
	c.do(func() error { return testenv.Throttle("near", 1e9) })
	send(filler, 20) // wakes the shaper
	for len(order) < len(ids) {
		far.Wait(10*time.Second, true)
		n, _, _, err := far.Receive(buffer)
		if n == 0 {
			c.Fatalf("only %d of %d queued frames arrived: %v", len(order), len(ids), err)
		}
		if vl, _ := afdx.VL(buffer[:n]); vl != filler {
			order = append(order, vl)
		}
	}
	return order
}

func nothing() error { return nil }

func TestFramesLeaveByPriorityAndThenInOrder(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	priorities := map[uint16]int{0: 3, 0xfffe: 5}
	for range 3000 { // enough for several programs
		priorities[uint16(rng.IntN(6000))] = 1 + rng.IntN(qdisc.Levels-1)
	}
	ids := []uint16{0, 0xfffe, 0xfffd}
	for range 80 {
		ids = append(ids, uint16(rng.IntN(6100)))
	}
	want := slices.Clone(ids)
	slices.SortStableFunc(want, func(a, b uint16) int { return priorities[b] - priorities[a] })
	q := qdisc.Queues{LimitBytes: 1 << 20, Priorities: priorities}
	again := func() error { return qdisc.Install("near", q) }
	if got := newCable(t).sendOrder(q, ids, again); !slices.Equal(got, want) {
		t.Errorf("with priorities, and installed again meanwhile, frames left as\n%v, want\n%v", got, want)
	}
	if got := newCable(t).sendOrder(qdisc.Queues{LimitBytes: 1 << 20}, ids, nothing); !slices.Equal(got, ids) {
		t.Errorf("from one FIFO, frames left as\n%v, want\n%v", got, ids)
	}
}

func TestAShapedPortIsNoQuickerThanItsRate(t *testing.T) {
	const rate, frames = 1e6, 10
	c := newCable(t)
	c.do(func() error { return qdisc.Shape("near", rate, qdisc.Queues{LimitBytes: 1 << 20}) })
	near, far := c.open("near"), c.open("far")
	frame, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: 1}, 17)
	began := time.Duration(time.Now().UnixNano())
	for range frames {
		must(t, near.Send(0, frame))
	}
	var last time.Duration
	for range frames {
		far.Wait(10*time.Second, true)
		_, _, last, _ = far.Receive(make([]byte, afdx.MaxFrame))
	}
	const onTheWire = 84 * 8 * time.Second / rate
	if took, least := last-began, (frames-1)*onTheWire-150*time.Microsecond; took < least {
		t.Errorf("the last of %d frames arrived after %v, want at least %v", frames, took, least)
	}
}

func TestInspectFollowsEachChange(t *testing.T) {
	c := newCable(t)
	fifo := qdisc.Queues{LimitBytes: 5000}
	prioritised := qdisc.Queues{LimitBytes: 7000, Priorities: map[uint16]int{4: 7}}
	for _, step := range []struct {
		name string
		do   func() error
		want qdisc.State
	}{
		{"at first", nothing, qdisc.State{Kind: "noqueue", Default: true}},
		{"fifo", func() error { return qdisc.Install("near", fifo) },
			qdisc.State{Kind: "bfifo", Own: true, LimitBytes: 5000}},
		{"priorities", func() error { return qdisc.Install("near", prioritised) },
			qdisc.State{Kind: "htb", Own: true, Prioritised: true, LimitBytes: 7000}},
		{"removed", func() error { return qdisc.Remove("near") }, qdisc.State{Kind: "noqueue", Default: true}},
		{"shaped", func() error { return qdisc.Shape("near", 1e8, fifo) },
			qdisc.State{Kind: "bfifo", Own: true, Shaped: true, OwnShaper: true, LimitBytes: 5000}},
		{"shaped priorities", func() error { return qdisc.Install("near", prioritised) },
			qdisc.State{Kind: "htb", Own: true, Shaped: true, OwnShaper: true, Prioritised: true, LimitBytes: 7000}},
		{"removed below the shaper", func() error { return qdisc.Remove("near") },
			qdisc.State{Kind: "bfifo", Own: true, Shaped: true, OwnShaper: true, LimitBytes: 7000}},
	} {
		c.do(step.do)
		if got := c.state(); got != step.want {
			t.Fatalf("%s: got %+v, want %+v", step.name, got, step.want)
		}
	}
}

func TestClassifiesComparesEveryID(t *testing.T) {
	c := newCable(t)
	many := map[uint16]int{}
	for vl := range uint16(2000) {
		many[vl] = 1 + int(vl%7)
	}
	other := maps.Clone(many)
	other[1999]--
	few := map[uint16]int{4: 7}
	for i, installed := range []map[uint16]int{many, other, few} {
		c.do(func() error { return qdisc.Install("near", qdisc.Queues{LimitBytes: 9000, Priorities: installed}) })
		for j, asked := range []map[uint16]int{many, other, few} {
			c.do(func() error {
				same, err := qdisc.Classifies("near", asked)
				if same != (i == j) {
					t.Errorf("with priorities %d installed, Classifies of priorities %d gave %v", i, j, same)
				}
				return err
			})
		}
	}
}

func TestAnotherDisciplineIsReplacedOnlyOnRequest(t *testing.T) {
	c := newCable(t)
	c.do(func() error {
		link, err := netlink.LinkByName("near")
		if err != nil {
			return err
		}
		return netlink.QdiscAdd(netlink.NewHtb(netlink.QdiscAttrs{
			LinkIndex: link.Attrs().Index, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0),
		}))
	})
	q := qdisc.Queues{LimitBytes: 9000, Priorities: map[uint16]int{4: 7}}
	if err := c.ns.Do(func() error { return qdisc.Install("near", q) }); !errors.Is(err, qdisc.ErrConfigured) {
		t.Errorf("Install gave %v, want ErrConfigured", err)
	}
	c.do(func() error { return qdisc.Remove("near") })
	if state := c.state(); state != (qdisc.State{Kind: "htb"}) {
		t.Errorf("the other discipline did not stay: %+v", state)
	}
	c.do(func() error { return qdisc.Overwrite("near", q) })
	if state := c.state(); !state.Prioritised {
		t.Errorf("Overwrite left %+v", state)
	}
}
