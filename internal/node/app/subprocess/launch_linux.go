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
	parentEnd := os.NewFile(uintptr(ends[0]), "socket")
	childEnd := os.NewFile(uintptr(ends[1]), "socket")
	defer childEnd.Close() //nolint:errcheck // the child has its own

	cmd := exec.Command("/bin/sh", "-c", "exec "+command)
	// Standard output is reserved for xtplan's report.
	cmd.Stdout = os.Stderr
	cmd.Stderr = os.Stderr
	cmd.ExtraFiles = []*os.File{childEnd}
	// In its own process group the program does not get Ctrl-C, so it can shut down cleanly.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
	p := &process{socket: parentEnd, ended: make(chan struct{}), kill: func() { _ = cmd.Process.Kill() }}
	started := make(chan error)
	go func() {
		// The child inherits this thread's scheduling settings, and is killed when this thread ends.
		runtime.LockOSThread()
		err := leaveRealtime()
		if err == nil {
			err = cmd.Start()
		}
		started <- err
		if err == nil {
			p.status = reap(cmd)
			close(p.ended)
		}
	}()
	if err := <-started; err != nil {
		_ = parentEnd.Close() // nothing was written
		return nil, err
	}
	return p, nil
}

// leaveRealtime gives the calling thread the process's CPU affinity and normal priority.
func leaveRealtime() error {
	var all unix.CPUSet
	if unix.SchedGetaffinity(os.Getpid(), &all) == nil {
		_ = unix.SchedSetaffinity(0, &all) // if this fails, the program only shares a CPU with a core's thread
	}
	attr, err := unix.SchedGetAttr(0, 0)
	if err == nil && (attr.Policy == unix.SCHED_RR || attr.Policy == unix.SCHED_FIFO) {
		return unix.SchedSetAttr(0, &unix.SchedAttr{Policy: unix.SCHED_NORMAL, Nice: attr.Nice}, 0)
	}
	return nil
}

// reap waits for the program to exit, and kills what remains of its process group. It kills
// the group before it reaps the program, because until then the group's id cannot be reused.
func reap(cmd *exec.Cmd) error {
	for interrupted := true; interrupted; {
		interrupted = unix.Waitid(unix.P_PID, cmd.Process.Pid, nil, unix.WEXITED|unix.WNOWAIT, nil) == unix.EINTR
	}
	_ = unix.Kill(-cmd.Process.Pid, unix.SIGKILL) // the group may be empty
	return cmd.Wait()
}
