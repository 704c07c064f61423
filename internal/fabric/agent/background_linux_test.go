package agent

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestAThreadLeavesRealtimeForBackgroundWorkAndComesBack(t *testing.T) {
	testenv.NeedRoot(t)
	runtime.LockOSThread() // never unlocked, so that the real-time thread exits with the test
	if err := unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_RR, Priority: realtimePriority}, 0); err != nil {
		t.Fatal(err)
	}
	resume := leaveRealtime()
	during, _ := unix.SchedGetAttr(0, 0)
	resume()
	after, _ := unix.SchedGetAttr(0, 0)
	if during.Policy != unix.SCHED_NORMAL {
		t.Errorf("the policy during the work is %d, want SCHED_NORMAL", during.Policy)
	}
	if after.Policy != unix.SCHED_RR || after.Priority != realtimePriority {
		t.Errorf("afterwards the policy is %d at priority %d, want SCHED_RR at %d",
			after.Policy, after.Priority, realtimePriority)
	}
}
