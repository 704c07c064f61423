package reconfig_test

import (
	"slices"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
)

// testEndpoint is the endpoint of manager m1, in cycle 100.
type testEndpoint struct {
	*service.Endpoint
	plan     *plan.Plan
	start    time.Duration
	received int
	missed   []string
}

type countingMachine struct {
	service.Group
	received *int
}

func (l countingMachine) Receive(int, []byte) { *l.received++ }

func (countingMachine) Now() time.Duration { return 0 }

func (countingMachine) Send(int, []byte) {}

func newTestEndpoint(p *plan.Plan) *testEndpoint {
	e := &testEndpoint{plan: p, start: 100 * p.Services[0].Period}
	l := countingMachine{received: &e.received}
	e.Endpoint = service.New(service.Config{
		Plan:    p,
		Service: &servicespec.Services(p.Topology)[0],
		Name:    "m1",
		Host:    l,
		Machine: l,
		From:    e.start - p.Services[0].Period/2,
		Until:   2 * e.start,
		Missed:  func(source string) { e.missed = append(e.missed, source) },
	})
	return e
}

// frame builds a frame from manager m2.
func (e *testEndpoint) frame(kind plan.Kind, plane string, cycle uint32, stamp time.Duration) []byte {
	f := fragment.Fragment{
		Stamp: e.start + stamp,
		Cycle: cycle,
		Total: servicespec.MaxBytes,
		Data:  make([]byte, servicespec.MaxBytes),
	}
	return fragment.Encode(make([]byte, afdx.MaxFrame), afdx.Header{
		VL: channelOf(e.plan, "m2", plane, kind).ArrivesAs(),
	}, &f)
}

func (e *testEndpoint) deliver(frames ...[]byte) int {
	for _, frame := range frames {
		e.Receive(frame, e.start)
	}
	e.Advance(e.start + e.plan.Services[0].Receive.To)
	return e.received
}

func TestAnEndpointReceivesEachTimelyMessageOnce(t *testing.T) {
	p := ring{f: 1}.route(t)
	for _, c := range []struct {
		kind  plan.Kind
		cycle uint32
		stamp time.Duration
		lost  bool
		want  int
	}{
		{plan.Ordered, 100, 0, false, 1},
		{plan.Ordered, 99, 0, false, 0},
		{plan.Ordered, 100, p.Services[0].Accept.To + 1, false, 0},
		{plan.Ordered, 100, 0, true, 0},
		{plan.Direct, 97, 0, true, 1},
		{plan.Direct, 90, 0, false, 0},
		{plan.Direct, 110, 0, false, 0},
	} {
		e := newTestEndpoint(p)
		if c.lost {
			e.NotifyFramesLost()
		}
		a := e.frame(c.kind, "A", c.cycle, c.stamp)
		b := e.frame(c.kind, "B", c.cycle, c.stamp)
		if got := e.deliver(a, b, a); got != c.want {
			t.Errorf("%+v: received %d messages", c, got)
		}
	}
}

func TestAnEndpointReportsAMessageThatArrivedOnlyAfterItsWindow(t *testing.T) {
	p := ring{f: 1}.route(t)
	for _, c := range []struct {
		copyInTime bool
		stamp      time.Duration
		want       []string
	}{{false, 0, []string{"m2"}}, {true, 0, nil}, {false, p.Services[0].Accept.To + 1, nil}} {
		e := newTestEndpoint(p)
		if c.copyInTime {
			e.Receive(e.frame(plan.Ordered, "B", 100, 0), e.start)
		}
		e.deliver()
		for range 2 {
			e.Receive(e.frame(plan.Ordered, "A", 100, c.stamp), e.start+p.Services[0].Receive.To+1)
		}
		if !slices.Equal(e.missed, c.want) {
			t.Errorf("%+v: reported %q as missed", c, e.missed)
		}
	}
}

func FuzzEndpoint(f *testing.F) {
	p := ring{f: 1}.route(f)
	for _, kind := range []plan.Kind{plan.Ordered, plan.Direct} {
		testenv.Seed(f, newTestEndpoint(p).frame(kind, "A", 100, 0))
	}
	f.Fuzz(func(t *testing.T, frame []byte) {
		if got := newTestEndpoint(p).deliver(frame, frame); got > 1 {
			t.Errorf("one frame was received %d times", got)
		}
	})
}
