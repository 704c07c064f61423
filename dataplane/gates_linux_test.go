package dataplane

import (
	"encoding/binary"
	"errors"
	"net"
	"runtime"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"golang.org/x/sync/errgroup"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// gateAround returns a gate whose window is open for 20 minutes on each side of that
// time from now. No window opens or closes during a test.
func gateAround(ahead time.Duration, frames int) *plan.Gate {
	const period, half = 3 * time.Hour, 20 * time.Minute
	middle := (now(unix.CLOCK_TAI) + ahead) % period
	return &plan.Gate{Period: period, From: middle - half, To: middle + half, Frames: frames}
}

// gated gives a rule a gate, which may be nil, and a policer that refuses nothing.
func gated(r plan.Rule, g *plan.Gate) plan.Rule {
	r = policed(r, 1, 1<<20)
	r.Stamp, r.Unique, r.Gate = true, true, g
	return r
}

func (r *rig) changeGates(s *Switch, change func(*bpfGate, *bpfGateState)) {
	m, t, err := s.state.activeTable()
	r.must(err)
	closeQuietly(m)
	r.must(s.state.withGateStates(func(states gateStates) error {
		for _, g := range t.gates {
			change(g, &states[g.State])
		}
		return nil
	}))
}

// setServed sets the state of each gate. With 0, a gate acts as if it had been loaded long ago.
func (r *rig) setServed(s *Switch, served time.Duration) {
	r.changeGates(s, func(_ *bpfGate, state *bpfGateState) { state.Served = uint64(served) })
}

func (r *rig) replace(s *Switch, rules ...plan.Rule) {
	r.Helper()
	_, err := s.Replace(rules)
	r.must(err)
}

// passes sends that many frames of vl 1 from host 1, and returns how many the switch forwarded.
func (r *rig) passes(s *Switch, frames int) int {
	before := r.status(s).Totals
	for range frames {
		r.must(r.socket.Send(0, frame(1)))
	}
	return int(r.awaitVerdicts(s, framesIn(before)+frames).Totals.Forwarded - before.Forwarded)
}

func (r *rig) wantPasses(s *Switch, frames, want int, when string) {
	r.Helper()
	if got := r.passes(s, frames); got != want {
		r.Errorf("%s: %d of %d frames passed, want %d", when, got, frames, want)
	}
}

// differentFrames returns a source of frames of vl 1 that all differ.
func differentFrames() func(int) []byte {
	var serial atomic.Uint32
	return func(int) []byte {
		f := frame(1)
		binary.BigEndian.PutUint32(f[len(f)-5:], serial.Add(1))
		return f
	}
}

func TestAGateAdmitsOneMessageFromSeveralCPUsWhileItsTableIsReplaced(t *testing.T) {
	const each, rounds = 500, 8
	inBothModes(t, 1, func(r *rig) {
		const sent, message = 2 * each * rounds, 2*each*rounds - 1500
		for _, c := range []struct {
			gate *plan.Gate
			want uint64
		}{{gateAround(0, message), message}, {nil, sent}} {
			entry := gated(rule(1, 1), c.gate)
			s := r.load(entry)
			r.setServed(s, 0)
			for round := range rounds {
				rules := []plan.Rule{gated(rule(1, uint16(2+round)), gateAround(0, 1)), entry}
				var replacing errgroup.Group
				replacing.Go(func() error {
					_, err := s.Replace(rules)
					return err
				})
				r.flood([]int{1, 1}, each, differentFrames())
				r.must(replacing.Wait())
				r.awaitVerdicts(s, 2*each*(round+1))
				r.load(rules...)
			}
			if got := r.status(s).Totals; got != (Totals{Forwarded: c.want, OverCount: sent - c.want}) {
				r.Errorf("with gate %+v, the totals of %d frames are %+v, want %d forwarded", c.gate, sent, got, c.want)
			}
			r.must(s.Unload())
		}
	})
}

// repeater returns a function that runs the XDP program that many times on a frame of vl 1 from port 1.
func (r *rig) repeater(s *Switch) func(frames int) error {
	program, err := s.program(XDP, nil)
	r.must(err)
	r.Cleanup(func() { program.Close() })
	type xdpContext struct{ Data, End, Meta, Ifindex, Queue, Egress uint32 }
	return func(frames int) error {
		return r.inside.Do(func() error {
			port, err := net.InterfaceByName("p1")
			if err != nil {
				return err
			}
			context := xdpContext{End: afdx.MinFrame, Ifindex: uint32(port.Index)}
			_, err = program.Run(&ebpf.RunOptions{Data: frame(1), Context: context, Repeat: uint32(frames)})
			return err
		})
	}
}

// Frames from sockets are too far apart to meet inside the gate often.
func TestAGateLosesNoCountUnderContention(t *testing.T) {
	const message, batch = 1 << 20, 1 << 18
	r := newRig(t, XDP, 1)
	entry := gated(rule(1, 1), gateAround(0, message))
	entry.Unique = false
	s := r.load(entry)
	r.setServed(s, 0)
	run := r.repeater(s)
	var senders errgroup.Group
	for range min(runtime.NumCPU(), 4) + 2 {
		senders.Go(func() error { return errors.Join(run(batch), run(batch)) })
	}
	r.must(senders.Wait())
	if got := r.status(s).Totals; got.Forwarded+got.OverRate != message || got.OverCount == 0 {
		t.Errorf("the totals are %+v, want %d frames through the gate and the rest over the count", got, message)
	}
}

func TestANewGateSkipsTheWindowThatIsOpen(t *testing.T) {
	inBothModes(t, 1, func(r *rig) {
		first := gated(rule(1, 1), gateAround(0, 3))
		s := r.load(first)
		r.wantPasses(s, 5, 0, "a switch that starts inside a window")
		wider := *first.Gate
		wider.To++
		for name, tables := range map[string][][]plan.Rule{
			"a gate that changed":           {{gated(first, &wider)}},
			"a gate that changed back":      {{gated(first, &wider)}, {first}},
			"a rule that was added again":   {nil, {first}},
			"a gate that was added again":   {{gated(first, nil)}, {first}},
			"a rule that lost its position": {{gated(rule(1, 2), first.Gate)}, {gated(rule(1, 2), first.Gate), first}},
		} {
			r.replace(s, first)
			r.setServed(s, 0)
			r.wantPasses(s, 2, 2, "before "+name)
			for _, rules := range tables {
				r.replace(s, rules...)
			}
			r.wantPasses(s, 5, 0, name)
		}
		r.replace(s, gated(first, nil))
		r.wantPasses(s, 5, 5, "without a gate")
	})
}

func TestFramesThatAreRefusedUseUpNeitherTheGateNorTheBucket(t *testing.T) {
	inBothModes(t, 1, func(r *rig) {
		entry := policed(gated(rule(1, 1), gateAround(time.Hour, 2)), time.Hour, 4)
		s := r.load(entry)
		r.setServed(s, 0)
		r.wantPasses(s, 10, 0, "outside the window")
		entry.Gate = gateAround(0, 2)
		r.replace(s, entry)
		r.setServed(s, 0)
		r.must(r.socket.Send(0, frame(1)[:afdx.MinFrame-1]))
		r.awaitVerdicts(s, 11)
		r.wantPasses(s, 10, 2, "after a malformed frame")
		r.setServed(s, 0)
		r.wantPasses(s, 10, 2, "in the next window")
		if got := r.status(s).Rules[0]; got.Gate != *entry.Gate || got.Malformed != 1 || got.OverCount != 16 {
			r.Errorf("the rule's status is %+v, want its gate, 1 malformed frame and 16 over the count", got)
		}
		r.setServed(s, 0)
		r.wantPasses(s, 1, 0, "with an empty bucket")
	})
}

// The real clock opens and closes these windows, so the test judges the stamps, whatever their times are.
func TestEveryStampLiesInAWindowThatHoldsOneMessage(t *testing.T) {
	const period, frames, windows = 2 * time.Millisecond, 3, 30
	inBothModes(t, 2, func(r *rig) {
		for _, from := range []time.Duration{-period - period/4, -period / 4, 0, period + period/4} {
			gate := plan.Gate{Period: period, From: from, To: from + period/2, Frames: frames}
			for _, g := range []*plan.Gate{&gate, nil} {
				s := r.load(gated(rule(1, 1, 2), g))
				inWindow, outside, most := map[time.Duration]int{}, 0, 0
				start := time.Now()
				for tries := 0; len(inWindow) < windows || most < frames || g == nil && outside == 0; tries++ {
					if tries > 10*windows && time.Since(start) > waitLimit { // An emulated processor needs longer.
						r.Fatalf("gate %+v admitted only %v", g, inWindow)
					}
					for _, f := range r.receive(r.passes(s, 4*frames))[2] {
						since := afdx.Stamp(f) - from
						inWindow[since/period]++
						most = max(most, inWindow[since/period])
						if since%period > gate.To-from {
							outside++
						}
					}
				}
				if g != nil && (outside > 0 || most > frames) || g == nil && most <= frames {
					r.Errorf("gate %+v: %d stamps outside the windows, and up to %d in one", g, outside, most)
				}
			}
		}
	})
}

func TestAGateJudgesTheStampThatIsWritten(t *testing.T) {
	inBothModes(t, 1, func(r *rig) {
		s := r.load()
		// The window is the one nanosecond that follows the last stamp, which is ahead of the clock.
		last := now(unix.CLOCK_TAI) + 900*time.Millisecond
		from := (last + 1) % time.Hour
		r.replace(s, gated(rule(1, 1), &plan.Gate{Period: time.Hour, From: from, To: from, Frames: 5}))
		r.must(s.state[bpfMapXtStamps].Put(uint32(0), uint64(last)))
		for range 5 {
			r.must(r.socket.Send(0, frame(1)))
		}
		got := r.awaitVerdicts(s, 5).Totals.Forwarded
		if got == 0 && now(unix.CLOCK_TAI) > last {
			r.Skip("the clock caught up with the stamp")
		}
		if got != 1 {
			r.Errorf("%d frames passed a window that has room for one stamp", got)
		}
	})
}

// A test must not step the host's clock, so it moves the gate's state ahead instead.
func TestAfterAStepBackAGateRestartsOnlyAfterAPause(t *testing.T) {
	inBothModes(t, 1, func(r *rig) {
		gate := &plan.Gate{Period: time.Minute, To: time.Minute - 1, Frames: 3}
		s := r.load(gated(rule(1, 1), gate))
		var served, since uint64
		// Soon after a boot this wraps around, and so does the program's sum.
		longAgo := uint64(now(unix.CLOCK_MONOTONIC)) - uint64(gate.Period) - clockStep
		pauseEnds := func(_ *bpfGate, state *bpfGateState) { state.BehindSince = longAgo }
		read := func(_ *bpfGate, state *bpfGateState) { served, since = state.Served, state.BehindSince }

		ahead := now(unix.CLOCK_TAI) + gate.Period + time.Second/2
		r.setServed(s, ahead)
		r.changeGates(s, pauseEnds)
		r.wantPasses(s, 5, 0, "after a small step")
		if r.changeGates(s, read); served != uint64(ahead) {
			r.Error("a small step made the gate forget the window that it had served")
		}

		ahead += time.Hour
		r.changeGates(s, func(_ *bpfGate, state *bpfGateState) { *state = bpfGateState{Served: uint64(ahead)} })
		r.wantPasses(s, 5, 0, "after a large step")
		if r.changeGates(s, read); served != uint64(ahead) || since == 0 {
			r.Errorf("the gate must begin a pause, and keep its state; it has %d since %d", served, since)
		}
		r.changeGates(s, pauseEnds)
		r.wantPasses(s, 1, 0, "at the end of the pause")
		if r.changeGates(s, read); served%uint64(gate.Period) != 4 || served > uint64(now(unix.CLOCK_TAI))+4 {
			r.Errorf("the gate's state is %d, want the current window skipped", served)
		}
		r.setServed(s, time.Duration(served)-gate.Period)
		r.wantPasses(s, 3, 3, "one window later")
	})
}

func TestARuleThatReturnsAfterAStepBackSkipsTheWindowThatItServed(t *testing.T) {
	inBothModes(t, 1, func(r *rig) {
		entry := gated(rule(1, 1), &plan.Gate{Period: time.Millisecond, To: time.Millisecond / 2, Frames: 1})
		s := r.load(entry)
		for step, remembered := range map[time.Duration]bool{time.Second: true, time.Hour: false} {
			last := uint64(now(unix.CLOCK_TAI) + step)
			r.changeGates(s, func(_ *bpfGate, state *bpfGateState) { state.LastStamp = last })
			r.replace(s)
			r.replace(s, entry)
			r.changeGates(s, func(g *bpfGate, state *bpfGateState) {
				if skips := state.Served > g.opening(last)+1; skips != remembered {
					r.Errorf("after a step of %v, the gate skips up to its last stamp: %v", step, skips)
				}
			})
		}
	})
}

func TestAMalformedGateIsRefused(t *testing.T) {
	good := plan.Gate{Period: time.Second, To: time.Millisecond, Frames: 1}
	for name, r := range map[string]plan.Rule{
		"no policer":   {In: 1, Stamp: true, Gate: &good},
		"no period":    gated(rule(1, 1), &plan.Gate{Frames: 1}),
		"never closes": gated(rule(1, 1), &plan.Gate{Period: 9, From: -1, To: 8, Frames: 1}),
		"backwards":    gated(rule(1, 1), &plan.Gate{Period: 9, From: 2, To: 1, Frames: 1}),
		"no frames":    gated(rule(1, 1), &plan.Gate{Period: 9}),
		"many frames":  gated(rule(1, 1), &plan.Gate{Period: 9, Frames: 9}),
	} {
		if checkRule(r) == nil {
			t.Errorf("%s: the rule was accepted", name)
		}
	}
}
