package main

import (
	"fmt"
	"time"

	"github.com/cilium/ebpf"
	"github.com/cilium/ebpf/asm"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/planner/plan"
)

const (
	// The time of one hop is derived from the time that 16 more hops add to a chain of one.
	moreHops         = 16
	backToBackFrames = 3000
	spacedFrames     = 150
)

// hopTimer returns a function that measures the time of one hop, pausing for gap before each frame.
func (r *rig) hopTimer(f forwarder) func(frames int, gap time.Duration) (float64, error) {
	chains := [2]*chain{r.chain(f, 1), r.chain(f, 1+moreHops)}
	return func(frames int, gap time.Duration) (float64, error) {
		var medians [2]float64
		for i, c := range chains {
			times := make([]float64, frames)
			for j := range times {
				if pause := unix.NsecToTimespec(int64(gap)); gap > 0 {
					_ = unix.Nanosleep(&pause, nil) // a signal only shortens one gap
				}
				var err error
				if times[j], err = c.measureLatency(); err != nil {
					return 0, err
				}
			}
			medians[i] = median(times)
		}
		return (medians[1] - medians[0]) / moreHops, nil
	}
}

func benchHops(b *bench) ([]row, error) {
	const entry, inner, onTC, empty, bridged, mirrored = 0, 1, 2, 3, 4, 5
	var r rig
	defer r.close()
	var backToBack, spaced []func() (float64, error)
	for _, f := range []forwarder{
		xtplan(dataplane.XDP, true), xtplan(dataplane.XDP, false), xtplan(dataplane.TC, true), emptyXDP, bridge, mirred,
	} {
		timer := r.hopTimer(f)
		backToBack = append(backToBack, func() (float64, error) { return timer(backToBackFrames, 0) })
		spaced = append(spaced, func() (float64, error) { return timer(spacedFrames, time.Millisecond) })
	}
	if r.err != nil {
		return nil, r.err
	}
	c, err := b.interleave(3*b.rounds, backToBack[:bridged]...)
	if err != nil {
		return nil, err
	}
	a, err := b.interleave(b.rounds, spaced...)
	if err != nil {
		return nil, err
	}
	return []row{
		ratio("entry hop, back to back", "empty XDP redirect", "<= 1.2", "ns", c[entry], c[empty]),
		ratio("  inner hop", "empty XDP redirect", "", "ns", c[inner], c[empty]),
		ratio("  entry hop on TC", "empty XDP redirect", "", "ns", c[onTC], c[empty]),
		ratio("entry hop, 1 ms apart", "Linux bridge", "<= 0.6", "ns", a[entry], a[bridged]),
		ratio("  inner hop", "Linux bridge", "", "ns", a[inner], a[bridged]),
		ratio("  empty XDP redirect", "Linux bridge", "", "ns", a[empty], a[bridged]),
		ratio("entry hop, 1 ms apart", "tc u32 with mirred", "<= 1.0", "ns", a[entry], a[mirrored]),
		ratio("  inner hop", "tc u32 with mirred", "", "ns", a[inner], a[mirrored]),
		ratio("  entry hop on TC", "tc u32 with mirred", "", "ns", a[onTC], a[mirrored]),
		ratio("  empty XDP redirect", "tc u32 with mirred", "", "ns", a[empty], a[mirrored]),
	}, nil
}

func benchGate(b *bench) ([]row, error) {
	const withGate, withoutGate, empty = 0, 1, 2
	var r rig
	defer r.close()
	var contenders []func() (float64, error)
	for _, f := range []forwarder{gated, xtplan(dataplane.XDP, true), emptyXDP} {
		timer := r.hopTimer(f)
		contenders = append(contenders, func() (float64, error) { return timer(backToBackFrames, 0) })
	}
	if r.err != nil {
		return nil, r.err
	}
	v, err := b.interleave(3*b.rounds, contenders...)
	if err != nil {
		return nil, err
	}
	return []row{
		ratio("entry hop with a gate, back to back", "empty XDP redirect", "<= 1.15", "ns", v[withGate], v[empty]),
		ratio("  without a gate", "empty XDP redirect", "", "ns", v[withoutGate], v[empty]),
		ratio("entry hop with a gate, back to back", "without a gate", "<= 1.0", "ns", v[withGate], v[withoutGate]),
	}, nil
}

const fanoutFrames = 20_000

// fanoutTimer returns a function that measures how many thousand frames per second reach three ports from one socket.
func (r *rig) fanoutTimer(f forwarder) func() (float64, error) {
	source := r.newNamespace()
	middle := r.cable(source, "out")
	names := []string{"out1", "out2", "out3"}
	var sinks []*netns.Namespace
	for _, name := range names {
		sinks = append(sinks, r.cable(middle, name))
		r.forward(sinks[len(sinks)-1], func(in netlink.Link, _ []netlink.Link) error {
			const drop = 1
			return attach(in, asm.Mov.Imm(asm.R0, drop))
		})
	}
	r.forward(middle, f, names...)
	sender, bytes := r.socket(source, "out"), frame(vl)
	var before uint64
	return func() (float64, error) {
		start := time.Now()
		for range fanoutFrames {
			_ = sender.Send(0, bytes) // a frame that is refused does not arrive, and so does not count
		}
		elapsed, arrived := time.Since(start), uint64(0)
		for _, sink := range sinks {
			if err := sink.Do(func() error {
				link, err := netlink.LinkByName("in")
				if err == nil {
					arrived += link.Attrs().Statistics.RxPackets
				}
				return err
			}); err != nil {
				return 0, err
			}
		}
		arrived, before = arrived-before, arrived
		return float64(arrived) / 3 / elapsed.Seconds() / 1e3, nil
	}
}

func benchFanout(b *bench) ([]row, error) {
	var r rig
	defer r.close()
	ours := r.fanoutTimer(xtplan(dataplane.XDP, true))
	empty := r.fanoutTimer(emptyXDP)
	if r.err != nil {
		return nil, r.err
	}
	v, err := b.interleave(5*b.rounds, ours, empty)
	if err != nil {
		return nil, err
	}
	return []row{
		ratio("frames a second, one port to three", "empty XDP broadcast", ">= 0.95", "thousand", v[0], v[1]),
	}, nil
}

// hitTimer returns a function that measures the program's mean run time over 256 hits in a table of count rules.
func (r *rig) hitTimer(count int) func() (float64, error) {
	middle := r.cable(r.newNamespace(), "out")
	r.cable(middle, "out")
	var program *ebpf.Program
	var ifindex uint32
	r.forward(middle, func(in netlink.Link, out []netlink.Link) error {
		var table []plan.Rule
		for i := range count {
			table = append(table, entryRule(uint16(1+7*i), 2))
		}
		if err := load(dataplane.XDP, table, in, out[0]); err != nil {
			return err
		}
		loaded, err := netlink.LinkByIndex(in.Attrs().Index)
		if err == nil {
			ifindex = uint32(in.Attrs().Index)
			program, err = ebpf.NewProgramFromID(ebpf.ProgramID(loaded.Attrs().Xdp.ProgId))
		}
		if err == nil {
			r.owned = append(r.owned, program)
		}
		return err
	}, "out")
	const hits, repeats, redirect = 256, 2000, 4
	return func() (mean float64, err error) {
		err = middle.Do(func() error {
			for i := range hits {
				data := frame(uint16(1 + 7*(i*37%count)))
				context := [6]uint32{1: uint32(len(data)), 3: ifindex} // struct xdp_md
				start := time.Now()
				action, err := program.Run(&ebpf.RunOptions{Data: data, Context: context, Repeat: repeats})
				if err != nil || action != redirect {
					return fmt.Errorf("the program gave action %d: %w", action, err)
				}
				mean += float64(time.Since(start)) / hits / repeats
			}
			return nil
		})
		return mean, err
	}
}

func benchRules(b *bench) ([]row, error) {
	var r rig
	defer r.close()
	many, few := r.hitTimer(4096), r.hitTimer(16)
	if r.err != nil {
		return nil, r.err
	}
	v, err := b.interleave(b.rounds, many, few)
	if err != nil {
		return nil, err
	}
	return []row{ratio("program cost for a hit, 4,096 rules", "16 rules", "<= 1.1", "ns", v[0], v[1])}, nil
}
