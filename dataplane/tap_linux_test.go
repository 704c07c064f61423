package dataplane

import (
	"bytes"
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/cilium/ebpf"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/sys/switchtap"
)

func (r *rig) tap(s *Switch) *perfTap {
	r.Helper()
	tap, err := s.openTap(0)
	r.must(err)
	r.Cleanup(func() { tap.Close() })
	return tap
}

// tapped waits until the tap has delivered or missed that many frames.
func (r *rig) tapped(tap *perfTap, count int) (frames []switchtap.Frame) {
	r.Helper()
	for start := time.Now(); time.Since(start) < waitLimit; time.Sleep(time.Millisecond) {
		r.must(tap.Drain(func(f switchtap.Frame) {
			f.Data = bytes.Clone(f.Data)
			frames = append(frames, f)
		}))
		missed, err := tap.Missed()
		r.must(err)
		if got := len(frames) + int(missed); got == count {
			return frames
		}
	}
	r.Fatalf("the tap shows %d of %d frames", len(frames), count)
	return nil
}

func TestATapShowsEachFrameWithItsPortTimeAndVerdict(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load(policed(rule(2, 7, 1), time.Hour, 1))
		tap := r.tap(s)
		for _, c := range []struct {
			verdict string
			frame   []byte
		}{
			{"not_vl", bytes.Repeat([]byte{2}, 60)},
			{"no_rule", frame(8)},
			{"bad_type", slices.Insert(frame(7), 12, vlanTag...)},
			{"bad_length", frame(7)[:50]},
			{"forwarded", frame(7)},
			{"over_rate", frame(7)},
		} {
			before := now(unix.CLOCK_TAI)
			r.must(r.socket.Send(1, c.frame))
			f := r.tapped(tap, 1)[0]
			if f.Port != 2 || f.Verdict != c.verdict {
				r.Errorf("the tap shows %s on port %d, want %s on port 2", f.Verdict, f.Port, c.verdict)
			}
			if f.Length != len(c.frame) || !bytes.Equal(f.Data, c.frame) {
				r.Errorf("%s: sent %x, but the tap shows %d bytes: %x", c.verdict, c.frame, f.Length, f.Data)
			}
			if after := now(unix.CLOCK_TAI); f.TAI < before || f.TAI > after {
				r.Errorf("%s: the time is %d, want %d to %d", c.verdict, f.TAI, before, after)
			}
		}
	})
}

func TestATapShowsTheStampAndTheOldIDAndSurvivesALoad(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load()
		tap := r.tap(s)
		entry := policed(rule(1, 7, 2), time.Hour, 1)
		entry.Stamp, entry.SetVL = true, 9
		r.load(entry)
		r.must(r.socket.Send(0, frame(7)))
		want := r.receive(1)[2][0]
		afdx.SetVL(want, 7)
		if got := r.tapped(tap, 1)[0].Data; !bytes.Equal(got, want) || afdx.Stamp(got) == 0 {
			r.Errorf("got %x, want %x", got, want)
		}
		r.must(s.Unload())
		if err := tap.Drain(func(switchtap.Frame) {}); !errors.Is(err, ErrUnloaded) {
			r.Errorf("after the unload: %v", err)
		}
	})
}

func TestATapThatNobodyReadsCountsWhatItMissesAndCostsNoFrame(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		tap := r.tap(r.load(rule(1, 7, 2)))
		long, _ := afdx.Build(make([]byte, afdx.MaxFrame), afdx.Header{VL: 7}, afdx.MaxPayload)
		count := tap.limit / len(long)
		for range count {
			r.must(r.socket.Send(0, long))
			r.receive(1)
		}
		if shown := len(r.tapped(tap, count)); shown == 0 || shown == count {
			r.Errorf("shown %d of %d", shown, count)
		}
	})
}

func TestASwitchAcceptsOneTapAtATime(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load(rule(1, 7, 2))
		first := r.tap(s)
		_, err := s.openTap(0)
		r.wantError(err, "another capture is running")
		r.reaches(1, 7, 2)
		r.tapped(first, 1)
	})
}

func TestTheFirstFrameAfterACaptureIsKilledTurnsTheTapOff(t *testing.T) {
	inBothModes(t, 2, func(r *rig) {
		s := r.load(rule(1, 7, 2))
		tap := r.tap(s)
		// SIGKILL does just this: it closes the descriptors.
		r.must(errors.Join(tap.reader.Close(), tap.state.Close(), tap.lock.Close()))
		on := func() bool {
			var tap bpfTap
			r.must(s.state[bpfMapXtTap].Lookup(uint32(0), &tap))
			return tap.Session != 0
		}
		if !on() {
			r.Fatal("the tap is off before any frame")
		}
		// A process that another test forks holds copies of the descriptors for a moment.
		for start := time.Now(); on(); {
			if r.reaches(1, 7, 2); time.Since(start) > waitLimit {
				r.Fatal("the tap stays on")
			}
		}
	})
}

// BenchmarkTap times the XDP program alone, on a frame that it forwards.
func BenchmarkTap(b *testing.B) {
	r := newRig(b, XDP, 2)
	s := r.load(rule(1, 7, 2))
	program, err := s.program(XDP, nil)
	r.must(err)
	defer program.Close()
	m, table, err := s.state.activeTable()
	r.must(err)
	defer m.Close()
	data := frame(7)
	context := struct{ Data, End, Meta, Ingress, Queue, Egress uint32 }{End: uint32(len(data)), Ingress: table.ports[1]}
	run := func(frames int) (took time.Duration) {
		r.must(r.inside.Do(func() error {
			start := time.Now()
			_, err := program.Run(&ebpf.RunOptions{Data: data, Context: context, Repeat: uint32(frames)})
			took = time.Since(start)
			return err
		}))
		return took
	}
	const frames = 100_000
	off, on := time.Hour, time.Hour
	for b.Loop() {
		off = min(off, run(frames))
		tap, err := s.openTap(2 * 128 * frames * ebpf.MustPossibleCPU())
		r.must(err)
		on = min(on, run(frames))
		r.must(tap.Close())
	}
	b.ReportMetric(float64(off)/frames, "ns/frame-off")
	b.ReportMetric(float64(on)/frames, "ns/frame-on")
}
