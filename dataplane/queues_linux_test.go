package dataplane

import (
	"slices"
	"testing"

	"github.com/vishvananda/netlink"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func (r *rig) queuesOf(name string) (state qdisc.State) {
	r.must(r.inside.Do(func() (err error) {
		state, err = qdisc.Inspect(name)
		return err
	}))
	return state
}

// orderBehindBacklog queues frames of ids 1, 1, 1 and 2 at port 2, and returns the ids in the order of leaving.
func (r *rig) orderBehindBacklog(priorities map[uint16]int) (order []uint16) {
	shape := func(rate uint32) { r.must(r.inside.Do(func() error { return testenv.Throttle("p2", rate) })) }
	shape(testenv.Stalled)
	cfg := r.config()
	cfg.Priorities = priorities
	relabelled := rule(1, 2, 2, 3)
	relabelled.SetVL = 20
	s := r.loadWith(cfg, rule(1, 1, 2), relabelled)
	for i, vl := range []uint16{1, 1, 1, 2} {
		long, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: vl}, afdx.MaxPayload)
		r.must(r.socket.Send(0, long))
		r.awaitVerdicts(s, i+1)
	}
	first := r.receive(2) // the frame that had the shaper's tokens, and the copy for port 3
	shape(1e9)
	r.must(r.socket.Send(0, frame(1))) // wakes the shaper
	for _, f := range append(first[2], r.receive(4)[2]...)[:4] {
		vl, _ := afdx.VL(f)
		order = append(order, vl)
	}
	return order
}

func TestAnUrgentFrameOvertakesThoseThatWait(t *testing.T) {
	t.Parallel()
	// The second frame is already next in line when the urgent one comes.
	if got := newRig(t, TC, 3).orderBehindBacklog(map[uint16]int{20: 7}); !slices.Equal(got, []uint16{1, 1, 20, 1}) {
		t.Errorf("with priorities, the frames left as %v", got)
	}
	if got := newRig(t, TC, 3).orderBehindBacklog(nil); !slices.Equal(got, []uint16{1, 1, 1, 20}) {
		t.Errorf("without priorities, the frames left as %v", got)
	}
}

func TestPriorityQueuesComeAndGoWithTheSwitch(t *testing.T) {
	t.Parallel()
	r := newRig(t, Auto, 2)
	r.load(rule(1, 1, 2))
	cfg := r.config()
	cfg.Priorities, cfg.QueueBytes = map[uint16]int{1: 7}, 9000
	s := r.loadWith(cfg, rule(1, 1, 2))
	if state := r.queuesOf("p2"); s.Mode() != TC || !state.Prioritised || state.LimitBytes != 9000 {
		t.Fatalf("with priorities, the mode is %s and the queues are %+v", s.Mode(), state)
	}
	r.reaches(1, 1, 2)
	r.load(rule(1, 1, 2))
	if state := r.queuesOf("p2"); !state.Default {
		t.Errorf("a load without priorities left %+v", state)
	}
	r.must(r.loadWith(cfg, rule(1, 1, 2)).Unload())
	if state := r.queuesOf("p2"); !state.Default {
		t.Errorf("Unload left %+v", state)
	}
}

func TestPrioritiesThatCannotBeHonouredChangeNothing(t *testing.T) {
	t.Parallel()
	r := newRig(t, TC, 2)
	r.load(rule(1, 1, 2))
	cfg := r.config()
	cfg.Priorities = map[uint16]int{1: 8}
	_, err := r.tryLoad("fwd@A", cfg)
	r.wantError(err, "priorities are 0 to 7")

	cfg.Priorities, cfg.Mode = map[uint16]int{1: 7}, XDP
	_, err = r.tryLoad("fwd@A", cfg)
	r.wantError(err, "XDP bypasses")

	r.on(r.inside, "p2", func(link netlink.Link) error {
		return netlink.QdiscAdd(netlink.NewHtb(netlink.QdiscAttrs{
			LinkIndex: link.Attrs().Index, Parent: netlink.HANDLE_ROOT, Handle: netlink.MakeHandle(1, 0),
		}))
	})
	cfg.Mode = TC
	_, err = r.tryLoad("fwd@A", cfg)
	r.wantError(err, "p2: it has a queueing discipline that xtplan did not set")
	if state := r.queuesOf("p1"); !state.Default {
		t.Errorf("the failed load left %+v on the other port", state)
	}
	r.reaches(1, 1, 2)
}

func TestAnEarlierPlansPrioritiesDoNotOutliveIt(t *testing.T) {
	t.Parallel()
	r := newRig(t, TC, 2)
	deployed := qdisc.Queues{LimitBytes: 9000, Priorities: map[uint16]int{1: 7}}
	r.must(r.inside.Do(func() error { return qdisc.Install("p2", deployed) }))
	r.load(rule(1, 1, 2))
	if state := r.queuesOf("p2"); state.Prioritised {
		t.Errorf("a load without priorities left %+v", state)
	}
}
