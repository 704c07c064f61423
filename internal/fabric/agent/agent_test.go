package agent

import (
	"bytes"
	"errors"
	"io"
	"math/bits"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/ops/metrics"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/internal/testutil/testenv"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	start     = 500_000 * time.Hour
	cycles    = 5
	taiOffset = 37 * time.Second
)

// fakeHost is a clock and a socket on which time passes only in Wait. TAI is
// always 37 s ahead of the receive times, as on a host with a disciplined clock.
type fakeHost struct {
	now      time.Duration
	arrivals []arrival
	stall    time.Duration // added to the first wait
	// The buffers of the planes in overflowing lose a frame once, at overflowAt.
	overflowing uint
	overflowAt  time.Duration
	next        uint // the planes that overflow at the following check
	gated       bool // the plan has gates and age limits
	fullBuffers bool // they are as large as the plan asks for
	sent        int
	tag         uint16 // the plan tag on the sensor's frames
	board       *metrics.Registry
	agent       *Agent
}

type arrival struct {
	at    time.Duration
	frame []byte
}

func (h *fakeHost) Now() time.Duration    { return h.now }
func (h *fakeHost) Offset() time.Duration { return taiOffset }
func (h *fakeHost) Interrupt()            {}
func (h *fakeHost) Send(int, []byte) error {
	h.sent++
	return nil
}

func (h *fakeHost) Dropped() (frames int, planes uint, err error) {
	if h.now >= h.overflowAt {
		planes, h.overflowing, h.next = h.overflowing, h.next, 0
	}
	return bits.OnesCount(planes), planes, nil
}

func (h *fakeHost) Wait(timeout time.Duration, _ bool) bool {
	h.now, h.stall = h.now+timeout+h.stall, 0
	return false
}

func (h *fakeHost) Receive(buf []byte) (int, int, time.Duration, error) {
	if len(h.arrivals) == 0 || h.arrivals[0].at > h.now {
		return 0, 0, 0, nil
	}
	next := h.arrivals[0]
	h.arrivals = h.arrivals[1:]
	return copy(buf, next.frame), 0, next.at - taiOffset, nil
}

// runReplica feeds r1 one sensor's value in each cycle, from a sensor and a
// switch want clocks are off by the given amounts.
func runReplica(
	t *testing.T, h *fakeHost, sensorOff, switchOff time.Duration,
) (commits []record.Event, warnings []string) {
	t.Helper()
	topo, err := scenario.Loop{Graph: "capsule", F: 1, G: 1, Protocol: topology.CrossTalk,
		Adjust: func(_ *topology.Topology, task *topology.Task) {
			task.NoRejoin = true
			task.Early = h.gated
		}}.Topology()
	if err != nil {
		t.Fatal(err)
	}
	p, err := planner.Route(t.Context(), topo, planner.Options{})
	if err != nil {
		t.Fatal(err)
	}
	run := record.NewRun(p, p, "hosts", cycles)
	run.Start, h.now = start, start-time.Second
	c := p.Channels[slices.IndexFunc(p.Channels, func(c plan.Channel) bool { return c.Source == "s1" })]
	for cycle := range int64(cycles) {
		at := run.CycleStart(0, cycle)
		value := bytes.Repeat([]byte{byte(cycle)}, topo.Tasks[0].SensorBytes)
		frame := fragment.Encode(make([]byte, afdx.MaxFrame), afdx.Header{VL: c.ArrivesAs(), Node: 5},
			&fragment.Fragment{
				Tag:   h.tag,
				Stamp: at + switchOff,
				Cycle: uint32((at + sensorOff) / p.Tasks[0].Period),
				Total: len(value),
				Data:  value,
			})
		h.arrivals = append(h.arrivals, arrival{at + time.Millisecond, frame})
	}
	a, err := New(Config{Plan: p, Run: &run, Name: "r1", Socket: h, Clock: h, Metrics: h.board,
		BuffersHoldAllAdmitted: h.fullBuffers, Warn: func(w string) { warnings = append(warnings, w) }})
	if err != nil {
		t.Fatal(err)
	}
	h.agent = a
	var out bytes.Buffer
	if err := a.Run(t.Context(), &out); err != nil {
		t.Fatal(err)
	}
	r, err := record.NewReader("r1", &out)
	for err == nil {
		var e record.Event
		if err = r.Next(&e); e.Kind == record.Committed && e.Input != 0 {
			if e.Took <= 0 || r.Format != 2 {
				t.Errorf("a step took %v in a record of format %d, want a measured time in format 2", e.Took, r.Format)
			}
			e.Took = 0 // it differs from run to run
			commits = append(commits, e)
		}
	}
	if !errors.Is(err, io.EOF) {
		t.Fatal(err)
	}
	if r.End == nil {
		t.Fatal("the record has no end")
	}
	return commits, warnings
}

func TestReceiveTimesAreConvertedToTAI(t *testing.T) {
	commits, warnings := runReplica(t, &fakeHost{}, 0, 0)
	if len(commits) != cycles {
		t.Fatalf("%d commits, want %d", len(commits), cycles)
	}
	if commits[0].At != time.Millisecond {
		t.Errorf("the first commit is at %v, want 1ms", commits[0].At)
	}
	if len(warnings) > 0 {
		t.Errorf("unexpected warnings: %q", warnings)
	}
}

func TestAStalledReplicaDecidesAsIfItHadNotStalled(t *testing.T) {
	punctual := &fakeHost{}
	stalled := &fakeHost{stall: 700 * time.Millisecond}
	want, _ := runReplica(t, punctual, 0, 0)
	if got, _ := runReplica(t, stalled, 0, 0); !slices.Equal(got, want) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
	if punctual.sent != 2*cycles || stalled.sent != 2*(cycles-3) {
		t.Fatalf("sent %d frames when punctual and %d when stalled", punctual.sent, stalled.sent)
	}
}

func TestAReplicaWhoseKernelDroppedAFrameGoesSilentAndWarns(t *testing.T) {
	h := &fakeHost{overflowing: 1}
	commits, warnings := runReplica(t, h, 0, 0)
	if len(commits) > 0 || h.sent > 0 {
		t.Errorf("the replica committed %d times and sent %d frames, want neither", len(commits), h.sent)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0], "goes silent") {
		t.Errorf("got the warnings %q, want one about going silent", warnings)
	}
}

func TestAnOverflowIsAPlanesFaultOnlyIfNoCorrectPlaneCouldCauseIt(t *testing.T) {
	const during = start + 120*time.Millisecond
	h := &fakeHost{overflowing: 0b10, overflowAt: during, fullBuffers: true, gated: true}
	commits, warnings := runReplica(t, h, 0, 0)
	if len(commits) != cycles || len(warnings) != 1 || !strings.HasPrefix(warnings[0], "plane B delivered more") {
		t.Errorf("after a flood on plane B: %d of %d commits, and the warnings %q", len(commits), cycles, warnings)
	}
	for name, h := range map[string]*fakeHost{
		"more planes than may fail": {overflowing: 0b11, overflowAt: during, fullBuffers: true, gated: true},
		"one plane after the other": {
			overflowing: 0b01, next: 0b10, overflowAt: during, fullBuffers: true, gated: true,
		},
		"a buffer that is too small": {overflowing: 0b10, overflowAt: during, gated: true},
		"a plan without age limits":  {overflowing: 0b10, overflowAt: during, fullBuffers: true},
		"a stall of the node": {
			overflowing: 0b10, overflowAt: during, fullBuffers: true, gated: true, stall: maxStall,
		},
	} {
		wantWarnings := 1 + bits.OnesCount(h.next) // the first of two planes is blamed
		commits, warnings := runReplica(t, h, 0, 0)
		if len(commits) == cycles || len(warnings) != wantWarnings ||
			!strings.Contains(warnings[wantWarnings-1], "goes silent") {
			t.Errorf("%s: %d of %d commits, and the warnings %q", name, len(commits), cycles, warnings)
		}
	}
}

func TestClocks37SecondsApartCauseOneWarning(t *testing.T) {
	for want, off := range map[string][2]time.Duration{
		"s1 is 37s": {-taiOffset, 0}, "s1's switch is 37s": {0, -taiOffset},
	} {
		_, warnings := runReplica(t, &fakeHost{}, off[0], off[1])
		if len(warnings) != 1 || !strings.Contains(warnings[0], want) {
			t.Errorf("want %q in %q", want, warnings)
		}
	}
}

func TestAnAgentOnAnotherPlanCausesOneWarning(t *testing.T) {
	commits, warnings := runReplica(t, &fakeHost{tag: 1}, 0, 0)
	if len(commits) != cycles {
		t.Errorf("%d commits, want %d", len(commits), cycles)
	}
	if len(warnings) != 1 || !strings.HasPrefix(warnings[0], "s1 runs a different plan") {
		t.Errorf("got the warnings %q, want one about s1's plan", warnings)
	}
}

func TestStartTimesAreWallClockTimes(t *testing.T) {
	for _, text := range []string{
		"2027-01-15T08:00:00.5Z", "2027-01-15T09:00:00.5+01:00", "1800000000.5", "@1800000000.5", "1800000000500000000",
	} {
		if got, err := ParseStart(text, &fakeHost{}); err != nil || got != 1800000000500*time.Millisecond+taiOffset {
			t.Errorf("%s gave %d, %v", text, got, err)
		}
	}
}

func FuzzAStartTimeIsNeverNegative(f *testing.F) {
	for _, seed := range []string{"2027-01-15T08:00:00Z", "9999-01-01T00:00:00Z", "-1", "1e9", "noon"} {
		testenv.Seed(f, seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, err := ParseStart(text, &fakeHost{}); err == nil && got < -24*time.Hour {
			t.Fatalf("%q gave %d", text, got)
		}
	})
}
