package subprocess

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// launch starts the command with its socket as descriptor 3. Unlike SOCK_DGRAM,
// SOCK_SEQPACKET tells each end when the other has gone.
func launch(command string) (*process, error) {
	ends, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("make a socket: %w", err)
	}
	_ = unix.SetNonblock(ends[0], true) // for deadlines; the descriptor is valid
	near := os.NewFile(uintptr(ends[0]), "socket")
	far := os.NewFile(uintptr(ends[1]), "socket")
	defer far.Close() //nolint:errcheck // the child has its own

	cmd := exec.Command("/bin/sh", "-c", "exec "+command)
	// Standard output is the report's.
	cmd.Stdout = os.Stderr
	cmd.Stderr = os.Stderr
	cmd.ExtraFiles = []*os.File{far}
	// A group of its own keeps Ctrl-C from it, so that it can end in good order.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	p := &process{socket: near, ended: make(chan struct{}), kill: func() { _ = cmd.Process.Kill() }}
	started := make(chan error)
	go func() {
		// The child takes its settings from this thread, and is killed when this thread ends.
		runtime.LockOSThread()
		err := leaveRealtime()
		if err == nil {
			err = cmd.Start()
		}
		if started <- err; err == nil {
			p.status = reap(cmd)
			close(p.ended)
		}
	}()
	if err := <-started; err != nil {
		_ = near.Close() // nothing was written
		return nil, err
	}
	return p, nil
}

func leaveRealtime() error {
	var all unix.CPUSet
	if unix.SchedGetaffinity(os.Getpid(), &all) == nil {
		_ = unix.SchedSetaffinity(0, &all) // at worst it shares a core's processor
	}
	attr, err := unix.SchedGetAttr(0, 0)
	if err == nil && (attr.Policy == unix.SCHED_RR || attr.Policy == unix.SCHED_FIFO) {
		return unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: attr.Nice}, 0)
	}
	return nil
}

// reap also ends what the program has left behind in its group. Until the
// program is waited for, no other group can have that id.
func reap(cmd *exec.Cmd) error {
	for unix.Waitid(unix.P_PID, cmd.Process.Pid, nil, unix.WEXITED|unix.WNOWAIT,
		nil) == unix.EINTR { //nolint:revive // only tried again
	}
	_ = unix.Kill(-cmd.Process.Pid, unix.SIGKILL) // there may be none
	return cmd.Wait()
}
