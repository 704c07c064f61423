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

// Process is one that runs inside a standing lab.
type Process struct {
	PID     int    `json:"pid"`
	Command string `json:"command"`
}

// markVariable holds the lab's folder in all that Exec starts.
const markVariable = "XTPLAN_LAB_FOLDER"

// others lists the host's processes but this one.
func others() (pids []int) {
	entries, _ := os.ReadDir("/proc") // without it there are no namespaces either
	for _, e := range entries {
		if pid, err := strconv.Atoi(e.Name()); err == nil && pid != os.Getpid() {
			pids = append(pids, pid)
		}
	}
	return pids
}

func within(pid int, spaces []*netns.Namespace) bool {
	return slices.ContainsFunc(spaces, func(space *netns.Namespace) bool { return space.Holds(pid) })
}

func inside(pids []int, spaces ...*netns.Namespace) []Process {
	found := []Process{}
	for _, pid := range pids {
		if within(pid, spaces) {
			found = append(found, Process{pid, strings.TrimSpace(proc.File(pid, "comm"))})
		}
	}
	return found
}

// evict ends the lab's own processes, and returns the others that are inside.
// They get time to close their files, as an agent or tcpdump must.
func (f folder) evict(spaces []*netns.Namespace) (strangers []Process) {
	const patience = 2 * time.Second
	for _, signal := range []os.Signal{syscall.SIGTERM, os.Kill, os.Kill} { // the third is for children born meanwhile
		var own []int
		found := inside(others(), spaces...)
		for _, p := range found {
			if f.signal(p.PID, spaces, signal) {
				own = append(own, p.PID)
			}
		}
		if len(own) == 0 {
			return found
		}
		for began := time.Now(); len(inside(own, spaces...)) > 0 && time.Since(began) < patience; {
			time.Sleep(5 * time.Millisecond)
		}
	}
	return inside(others(), spaces...)
}

// signal reaches a process only if it is in one of the lab's namespaces and bears
// the lab's mark. The handle is a pidfd, taken before the proof, so the signal
// cannot reach another process that has been given the number since.
func (f folder) signal(pid int, spaces []*netns.Namespace, signal os.Signal) bool {
	handle, err := os.FindProcess(pid)
	if err != nil {
		return false
	}
	defer handle.Release() //nolint:errcheck // it only closes the pidfd
	marked := slices.Contains(strings.Split(proc.File(pid, "environ"), "\x00"), markVariable+"="+f.path)
	return marked && within(pid, spaces) && handle.Signal(signal) == nil
}
