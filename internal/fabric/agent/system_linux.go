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
	// realtimePriority is below the 50 of interrupt threads, which deliver the frames.
	realtimePriority = 40
	// maxRealtimeCPUTime is RLIMIT_RTTIME. It kills a process whose app never
	// blocks, before that starves the host.
	maxRealtimeCPUTime = 5 * time.Second
)

// SetRealtime puts the whole process under SCHED_RR. Raising only the agent's thread
// would leave it waiting for the Go runtime's other threads. The runtime may busy-wait
// for a thread, so all threads get the same priority and round-robin: under SCHED_FIFO,
// or with different priorities, the awaited thread might never run.
func SetRealtime() error { return setRealtime(realtimePriority) }

// SetRealtimeLowPriority is like SetRealtime, but one priority lower, so that processes that
// called SetRealtime pre-empt this one.
func SetRealtimeLowPriority() error { return setRealtime(realtimePriority - 1) }

// SetRealtimeHighPriority is like SetRealtime, but one priority higher.
func SetRealtimeHighPriority() error { return setRealtime(realtimePriority + 1) }

func setRealtime(priority uint32) error {
	var limit unix.Rlimit
	if unix.Getrlimit(unix.RLIMIT_RTTIME, &limit) == nil {
		micros := uint64(maxRealtimeCPUTime.Microseconds())
		// Lowering a limit cannot fail.
		_ = unix.Setrlimit(unix.RLIMIT_RTTIME, &unix.Rlimit{Cur: min(limit.Cur, micros), Max: min(limit.Max, micros)})
	}
	// The second pass catches any thread that started during the first.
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

// allowedCPUs returns the CPUs that the process may use. Affinity masks are per
// thread, so the mask is read once, by a thread that is not yet pinned.
var allowedCPUs = sync.OnceValues(func() (allowed unix.CPUSet, err error) {
	err = unix.SchedGetaffinity(0, &allowed)
	return allowed, err
})

// pinToCPU binds the calling thread to the CPU for one of the schedule's cores. The
// cores map to the last allowed CPUs, because interrupts usually go to the first.
func pinToCPU(core, cores int) error {
	allowed, err := allowedCPUs()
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

// leaveRealtime moves the calling thread to SCHED_NORMAL until resume is called.
// Errors are ignored: a thread that was allowed SCHED_RR once is allowed it again.
func leaveRealtime() (resume func()) {
	before, err := unix.SchedGetAttr(0, 0)
	if err != nil || before.Policy != unix.SCHED_RR {
		return func() {}
	}
	_ = unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: before.Nice}, 0)
	return func() { _ = unix.SchedSetAttr(0, before, 0) }
}
