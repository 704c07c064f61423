package agent

import (
	"runtime"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/xtplan/xtplan/internal/testutil/testenv"
)

func TestAThreadLeavesRealtimeForBackgroundWorkAndComesBack(t *testing.T) {
	testenv.NeedRoot(t)
	runtime.LockOSThread() // and never unlocked, so that the thread ends with its settings
	if err := unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_RR, Priority: priority}, 0); err != nil {
		t.Fatal(err)
	}
	resume := leaveRealtime()
	during, _ := unix.SchedGetAttr(0, 0)
	resume()
	after, _ := unix.SchedGetAttr(0, 0)
	if during.Policy != unix.SCHED_NORMAL || after.Policy != unix.SCHED_RR || after.Priority != priority {
		t.Fatalf("%+v, and then %+v", during, after)
	}
}
