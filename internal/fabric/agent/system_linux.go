package agent

import (
	"errors"
	"fmt"
	"os"
	"strconv"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// priority is below the 50 of interrupt threads, which bring the frames.
	priority = 40
	// longestBurn ends a process whose app never yields, before it starves the host.
	longestBurn = 5 * time.Second
)

// Realtime puts the whole process under SCHED_RR. Raising only the agent's thread
// would leave it waiting on the runtime's others. The runtime may wait for a thread
// without sleeping, so all have one priority and take turns: under SCHED_FIFO, or
// with one below another, the awaited thread might never run.
func Realtime() error { return realtime(priority) }

// RealtimeBelow is Realtime for a process that gives way to those that called that.
func RealtimeBelow() error { return realtime(priority - 1) }

func realtime(priority uint32) error {
	var limit unix.Rlimit
	if most := uint64(longestBurn.Microseconds()); unix.Getrlimit(unix.RLIMIT_RTTIME, &limit) == nil {
		// lowering cannot fail
		_ = unix.Setrlimit(unix.RLIMIT_RTTIME, &unix.Rlimit{Cur: min(limit.Cur, most), Max: min(limit.Max, most)})
	}
	// A thread that starts during the first pass is met in the second.
	for range 2 {
		threads, err := os.ReadDir("/proc/self/task")
		if err != nil {
			return fmt.Errorf("list threads: %w", err)
		}
		for _, thread := range threads {
			id, _ := strconv.Atoi(thread.Name())
			err := unix.SchedSetAttr(id, &unix.SchedAttr{Policy: unix.SCHED_RR, Priority: priority}, 0)
			if err != nil && !errors.Is(err, unix.ESRCH) {
				return fmt.Errorf("real-time scheduling needs CAP_SYS_NICE: %w", err)
			}
		}
	}
	return nil
}

// processors is read once, by a thread that is not yet pinned. Each thread has a
// mask of its own, and the process has none.
var processors = sync.OnceValues(func() (allowed unix.CPUSet, err error) {
	err = unix.SchedGetaffinity(0, &allowed)
	return allowed, err
})

// pin binds the calling thread to one of the processors that the process may
// use. The schedule's cores take the last ones, as interrupts favour the first.
func pin(core, cores int) error {
	allowed, err := processors()
	if err != nil {
		return err
	}
	var cpus []int
	for cpu := 0; len(cpus) < allowed.Count(); cpu++ {
		if allowed.IsSet(cpu) {
			cpus = append(cpus, cpu)
		}
	}
	if len(cpus) < cores || core < 0 || core >= cores {
		return fmt.Errorf("the schedule has %d cores, and this process may use %d processors", cores, len(cpus))
	}
	var one unix.CPUSet
	one.Set(cpus[len(cpus)-cores+core])
	return unix.SchedSetaffinity(0, &one)
}

// leaveRealtime makes the calling thread an ordinary one for a while. Having had
// its policy once, it may have it again.
func leaveRealtime() (resume func()) {
	before, err := unix.SchedGetAttr(0, 0)
	if err != nil || before.Policy != unix.SCHED_RR {
		return func() {}
	}
	_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: before.Nice}, 0)
	return func() { _ = unix.SchedSetAttr(0, before, 0) }
}
