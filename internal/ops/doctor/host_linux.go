package doctor

import (
	"context"
	"errors"
	"runtime"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/dataplane"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/sys/privilege"
	"github.com/xtplan/xtplan/planner/plan"
)

func maySwitch() error {
	return privilege.Check("a switch", privilege.NetAdmin, privilege.SysAdmin, privilege.BPF)
}

func mayListen() error { return privilege.Check("an agent", privilege.NetRaw) }

func privileges(r role) (all []Finding) {
	judge := func(what string, err error) {
		f := finding("privileges", OK, "this process may run %s", what)
		if err != nil {
			message, remedy, _ := strings.Cut(err.Error(), "; ")
			f = finding("privileges", r.breaks(), "%s", message).remedy("%s", remedy)
		}
		all = append(all, f)
	}
	if r != nodeRole {
		judge("a switch", maySwitch())
	}
	if r != switchRole {
		judge("an agent", mayListen())
	}
	return all
}

// kernel loads the real switch, in both modes, in a namespace that nothing else can see.
func kernel(r role) Finding {
	var name unix.Utsname
	_ = unix.Uname(&name) // it fails only on a bad pointer
	linux := "Linux " + unix.ByteSliceToString(name.Release[:])
	if maySwitch() != nil {
		return finding("kernel", Unknown, "whether %s runs the switch is untested", linux).remedy("run doctor as root")
	}
	var xdp, tc error
	space, err := netns.New()
	if err == nil {
		defer space.Close() //nolint:errcheck // the kernel removes it with all inside
		if err = netns.Cable(space, "xdp", space, "tc"); err == nil {
			err = space.Do(func() error {
				xdp = trySwitch(dataplane.XDP)
				tc = trySwitch(dataplane.TC)
				return nil
			})
		}
	}
	switch {
	case err != nil:
		return finding("kernel", Unknown, "%s has no place to try the switch in, and so no lab: %v", linux, err).
			remedy("use a kernel with CONFIG_NET_NS and CONFIG_VETH; a switch on real ports needs neither")
	case xdp != nil && tc != nil:
		return finding("kernel", r.breaks(), "%s cannot run the switch: %v", linux, xdp).remedy(
			"use Linux 6.1 or later, with CONFIG_BPF_SYSCALL")
	case xdp != nil:
		return finding("kernel", Warning, "%s runs the switch at TC only: %v", linux, xdp).remedy(
			"load it with --mode tc")
	case tc != nil:
		return finding("kernel", Warning, "%s runs the switch in XDP only: %v", linux, tc).
			remedy("use ports with native XDP, or a kernel with CONFIG_NET_CLS_BPF and CONFIG_NET_SCH_INGRESS")
	}
	return finding("kernel", OK, "%s loads the switch, in XDP and at TC", linux)
}

func trySwitch(mode dataplane.Mode) error {
	trial := plan.Switch{
		Name:  "trial-" + string(mode),
		Ports: []plan.Port{{Port: 1}},
		Rules: []plan.Rule{{In: 1, VL: 1}},
	}
	s, err := dataplane.Load(trial, dataplane.Config{Interfaces: map[int]string{1: string(mode)}, Mode: mode})
	if err != nil {
		return err
	}
	return s.Close()
}

func clock() []Finding {
	var t unix.Timex // with no mode set, adjtimex only reads
	if _, err := unix.Adjtimex(&t); err != nil {
		return []Finding{
			finding("clock", Unknown, "the clock's state cannot be read: %v", err).remedy(
				"allow the adjtimex system call"),
		}
	}
	return clockState{
		offset: time.Duration(t.Tai) * time.Second, synchronised: t.Status&unix.STA_UNSYNC == 0,
		maxError: time.Duration(t.Maxerror) * time.Microsecond,
	}.findings()
}

const (
	sleeps     = 500
	sleepEvery = time.Millisecond
	// sleepPriority is below an agent's, so that a run on this host never waits for it.
	sleepPriority = 30
)

// wakeUps sleeps in the kernel, as an agent does.
func wakeUps(ctx context.Context) (late []time.Duration, realtime bool) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // for good: the thread ends with its policy
		realtime = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_RR, Priority: sleepPriority}, 0) == nil
		for len(late) == 0 || len(late) < sleeps && ctx.Err() == nil {
			due := monotonic() + sleepEvery
			until := unix.NsecToTimespec(int64(due))
			err := unix.ClockNanosleep(unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME, &until, nil)
			if !errors.Is(err, unix.EINTR) {
				late = append(late, max(0, monotonic()-due))
			}
		}
	}()
	<-done
	return late, realtime
}

func monotonic() time.Duration {
	var t unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &t) // every kernel has it
	return time.Duration(t.Nano())
}
