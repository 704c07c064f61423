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

func checkSwitchPrivilege() error {
	return privilege.Check("a switch", privilege.NetAdmin, privilege.SysAdmin, privilege.BPF)
}

func checkAgentPrivilege() error { return privilege.Check("an agent", privilege.NetRaw) }

func checkPrivileges(r role) (all []Finding) {
	check := func(what string, err error) {
		f := finding("privileges", OK, "this process may run %s", what)
		if err != nil {
			message, remedy, _ := strings.Cut(err.Error(), "; ")
			f = finding("privileges", r.unmetLevel(), "%s", message).remedy("%s", remedy)
		}
		all = append(all, f)
	}
	if r != nodeRole {
		check("a switch", checkSwitchPrivilege())
	}
	if r != switchRole {
		check("an agent", checkAgentPrivilege())
	}
	return all
}

// checkKernel loads the real switch in both modes, in a private namespace.
func checkKernel(r role) Finding {
	var name unix.Utsname
	_ = unix.Uname(&name) // it fails only on a bad pointer
	linux := "Linux " + unix.ByteSliceToString(name.Release[:])
	if checkSwitchPrivilege() != nil {
		return finding("kernel", Unknown, "whether %s runs the switch is untested", linux).remedy("run doctor as root")
	}
	var xdp, tc error
	space, err := netns.New()
	if err == nil {
		defer space.Close() //nolint:errcheck // The kernel removes the namespace and its content.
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
		return finding("kernel", Unknown,
			"%s cannot create a namespace to try the switch in, so it cannot run a lab: %v", linux, err).
			remedy("use a kernel with CONFIG_NET_NS and CONFIG_VETH; a switch on real ports needs neither")
	case xdp != nil && tc != nil:
		return finding("kernel", r.unmetLevel(), "%s cannot run the switch: %v", linux, xdp).
			remedy("use Linux 6.1 or later, with CONFIG_BPF_SYSCALL")
	case xdp != nil:
		return finding("kernel", Warning, "%s runs the switch at TC only: %v", linux, xdp).
			remedy("load it with --mode tc")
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

const (
	sleeps     = 500
	sleepEvery = time.Millisecond
	// sleepPriority is below an agent's, so that a run on this host never waits for it.
	sleepPriority = 30
)

// measureWakeUps sleeps repeatedly in the kernel, as an agent does, and returns how late each sleep ended.
func measureWakeUps(ctx context.Context) (late []time.Duration, realtime bool) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread() // It is never unlocked, so the thread and its scheduling policy end here.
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
