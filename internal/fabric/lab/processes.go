package lab

import (
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/sys/proc"
)

// Process is a process that runs in a namespace of a persistent lab.
type Process struct {
	PID     int    `json:"pid"`
	Command string `json:"command"`
}

// labDirVariable names the environment variable that marks a process as the lab's own.
// Exec sets it to the lab's directory.
const labDirVariable = "XTPLAN_LAB_FOLDER"

// otherPIDs lists all processes on the host except this one.
func otherPIDs() (pids []int) {
	entries, _ := os.ReadDir("/proc") // without /proc no lab can have been built
	for _, e := range entries {
		if pid, err := strconv.Atoi(e.Name()); err == nil && pid != os.Getpid() {
			pids = append(pids, pid)
		}
	}
	return pids
}

func isInNamespaces(pid int, namespaces []*netns.Namespace) bool {
	return slices.ContainsFunc(namespaces, func(namespace *netns.Namespace) bool {
		return namespace.ContainsProcess(pid)
	})
}

func processesIn(pids []int, namespaces ...*netns.Namespace) []Process {
	found := []Process{}
	for _, pid := range pids {
		if isInNamespaces(pid, namespaces) {
			found = append(found, Process{pid, strings.TrimSpace(proc.File(pid, "comm"))})
		}
	}
	return found
}

// stopOwnProcesses ends the processes that Exec started in the lab, and returns the
// foreign ones. SIGTERM comes first, so that an agent or tcpdump can close its files.
func (d stateDir) stopOwnProcesses(namespaces []*netns.Namespace) (foreignProcesses []Process) {
	const exitWait = 2 * time.Second
	// The second SIGKILL is for children that were started in the meantime.
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Kill, os.Kill} {
		var own []int
		found := processesIn(otherPIDs(), namespaces...)
		for _, p := range found {
			if d.signalIfOwn(p.PID, namespaces, signal) {
				own = append(own, p.PID)
			}
		}
		if len(own) == 0 {
			return found
		}
		for began := time.Now(); len(processesIn(own, namespaces...)) > 0 && time.Since(began) < exitWait; {
			time.Sleep(5 * time.Millisecond)
		}
	}
	return processesIn(otherPIDs(), namespaces...)
}

// signalIfOwn signals a process only if it is in one of the lab's namespaces and has
// labDirVariable set to this lab. It opens a pidfd before checking, so the signal
// cannot reach another process that has reused the pid since.
func (d stateDir) signalIfOwn(pid int, namespaces []*netns.Namespace, signal os.Signal) bool {
	handle, err := os.FindProcess(pid)
	if err != nil {
		return false
	}
	defer handle.Release() //nolint:errcheck // it only closes the pidfd
	marked := slices.Contains(strings.Split(proc.File(pid, "environ"), "\x00"), labDirVariable+"="+d.path)
	return marked && isInNamespaces(pid, namespaces) && handle.Signal(signal) == nil
}
