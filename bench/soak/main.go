// Soak runs a command, and checks that its process and that process's children leak
// neither memory nor file descriptors. It needs Linux.
package main

import (
	"errors"
	"flag"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/sys/proc"
)

// slackKiB is how much a process's memory may vary between garbage collections.
const slackKiB = 2048

type usage struct{ kiB, descriptors int }

func main() {
	every := flag.Duration("every", 10*time.Second, "time between samples")
	flag.Parse()
	if err := soak(*every, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "soak:", err)
		os.Exit(1)
	}
}

func soak(every time.Duration, command []string) error {
	if len(command) == 0 {
		return errors.New("give the command to run")
	}
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
	if err := cmd.Start(); err != nil {
		return err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	history, samples := map[int][]usage{}, 0
	for tick := time.Tick(every); ; samples++ {
		select {
		case err := <-done:
			return errors.Join(err, checkGrowth(history, samples, cmd.Process.Pid))
		case <-tick:
			for _, pid := range append(proc.Children(cmd.Process.Pid), cmd.Process.Pid) {
				if u, ok := measure(pid); ok {
					history[pid] = append(history[pid], u)
				}
			}
		}
	}
}

func measure(pid int) (u usage, ok bool) {
	statm, err := os.ReadFile(fmt.Sprintf("/proc/%d/statm", pid))
	descriptors, _ := os.ReadDir(fmt.Sprintf("/proc/%d/fd", pid))
	var size, pages, fromFiles int
	if _, scanErr := fmt.Sscan(string(statm), &size, &pages, &fromFiles); err != nil || scanErr != nil || pages == 0 {
		return u, false
	}
	// File-backed pages are left out, because they are shared and vary with the page cache.
	return usage{(pages - fromFiles) * os.Getpagesize() / 1024, len(descriptors)}, true
}

// typicalUsage returns the median of memory and the minimum of descriptors. Loading a table
// opens some descriptors briefly, while a leaked descriptor is in every sample.
func typicalUsage(samples []usage) usage {
	var kiB, descriptors []int
	for _, u := range samples {
		kiB = append(kiB, u.kiB)
		descriptors = append(descriptors, u.descriptors)
	}
	slices.Sort(kiB)
	return usage{kiB[len(kiB)/2], slices.Min(descriptors)}
}

// checkGrowth compares each process's last quarter of samples with its second; the first quarter
// is warm-up. Processes that lived for less than half of the run are left out.
func checkGrowth(history map[int][]usage, samples, parent int) error {
	var grew []error
	fmt.Printf("\n%-14s %21s %23s\n", "PROCESS", "PRIVATE KiB", "DESCRIPTORS")
	for _, pid := range slices.Sorted(maps.Keys(history)) {
		h, name := history[pid], fmt.Sprint("child ", pid)
		if len(h) < max(4, samples/2) {
			continue
		}
		if pid == parent {
			name = "parent"
		}
		early := typicalUsage(h[len(h)/4 : len(h)/2])
		late := typicalUsage(h[len(h)*3/4:])
		fmt.Printf("%-14s %9d -> %8d %11d -> %8d\n", name, early.kiB, late.kiB, early.descriptors, late.descriptors)
		if late.kiB > early.kiB+max(slackKiB, early.kiB/10) || late.descriptors > early.descriptors {
			grew = append(grew, fmt.Errorf("%s grew", name))
		}
	}
	if samples < 4 {
		return errors.New("the command ended before there were four samples")
	}
	return errors.Join(grew...)
}
