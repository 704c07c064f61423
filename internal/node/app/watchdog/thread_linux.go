package watchdog

import "golang.org/x/sys/unix"

// thread is a worker's OS thread. Its scheduling settings only improve timing, so errors are ignored.
type thread struct {
	id         int
	copiedFrom int // the thread whose settings were last copied, or 0
}

func thisThread() thread { return thread{id: unix.Gettid()} }

// copyCallerSettings gives the thread the caller's CPU affinity and priority. Under SCHED_RR
// the two threads take turns, so a call that spins cannot keep the caller from timing it out.
func (t *thread) copyCallerSettings() {
	caller := unix.Gettid()
	if caller == t.copiedFrom {
		return
	}
	t.copiedFrom = caller
	var cpus unix.CPUSet
	if unix.SchedGetaffinity(0, &cpus) == nil {
		_ = unix.SchedSetaffinity(t.id, &cpus)
	}
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Policy == unix.SCHED_RR {
		_ = unix.SchedSetAttr(t.id, attr, 0)
	}
}

// demote removes the thread's real-time priority, so that a call that spins cannot starve the host.
func (t *thread) demote() {
	t.copiedFrom = 0
	_ = unix.SchedSetAttr(t.id, &unix.SchedAttr{Policy: unix.SCHED_NORMAL}, 0)
}
