package watchdog

import "golang.org/x/sys/unix"

// thread is a worker's. Its settings only help timing, so errors are ignored.
type thread struct{ id, leader int }

func thisThread() thread { return thread{id: unix.Gettid()} }

// follow gives the thread the caller's processors and priority. Under SCHED_RR
// the two take turns, so a call that spins cannot keep the caller from timing it out.
func (t *thread) follow() {
	caller := unix.Gettid()
	if caller == t.leader {
		return
	}
	t.leader = caller
	var cpus unix.CPUSet
	if unix.SchedGetaffinity(0, &cpus) == nil {
		_ = unix.SchedSetaffinity(t.id, &cpus)
	}
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Policy == unix.SCHED_RR {
		_ = unix.SchedSetAttr(t.id, attr, 0)
	}
}

// demote keeps a call that spins from starving the host.
func (t *thread) demote() {
	t.leader = 0
	_ = unix.SchedSetAttr(t.id, &unix.SchedAttr{Policy: unix.SCHED_NORMAL}, 0)
}
