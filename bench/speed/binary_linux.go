package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/sys/proc"
)

// timeCommand runs the built binary, and returns the elapsed seconds.
func (b *bench) timeCommand(args ...string) (float64, error) {
	start := time.Now()
	if out, err := exec.Command(b.xtplan, args...).CombinedOutput(); err != nil {
		return 0, fmt.Errorf("xtplan %s: %w\n%s", strings.Join(args, " "), err, out)
	}
	return time.Since(start).Seconds(), nil
}

func benchSimulation(b *bench) ([]row, error) {
	const cycles, period = 40_000, 0.025 // of the capsule's quickest task
	v, err := b.interleave(b.rounds, func() (float64, error) {
		seconds, err := b.timeCommand("sim", "capsule", "--cycles", fmt.Sprint(cycles))
		return cycles * period / seconds, err
	})
	if err != nil {
		return nil, err
	}
	return []row{
		{
			what:    "speed of the simulated capsule",
			against: "real time",
			target:  ">= 1000",
			values:  v[0],
			detail:  "the whole command, with flows",
		},
	}, nil
}

func benchLabUpAndDown(b *bench) ([]row, error) {
	name := fmt.Sprint("bench-", os.Getpid())
	v, err := b.interleave((b.rounds+1)/2, func() (float64, error) {
		up, upErr := b.timeCommand("lab", "up", "station", "--name", name)
		down, downErr := b.timeCommand("lab", "down", "--name", name)
		return up + down, errors.Join(upErr, downErr)
	})
	if err != nil {
		return nil, err
	}
	return []row{{what: "the station's lab, up and down (s)", target: "< 3", values: v[0]}}, nil
}

// benchMemory measures the largest peak resident size of any agent in the station topology.
func benchMemory(b *bench) ([]row, error) {
	cmd := exec.CommandContext(b.ctx, b.xtplan, "lab", "run", "station", "--cycles", "100", "--send-delay", "10ms")
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	done := make(chan error)
	go func() { done <- cmd.Wait() }()
	var peak float64
	for {
		select {
		case err := <-done: // A verdict of "host too slow" does not affect this measurement.
			if peak == 0 {
				return nil, fmt.Errorf("no agent was seen: %w", err)
			}
			return []row{
				{
					what:   "memory of an agent (MiB)",
					target: "< 30",
					values: []float64{peak},
					detail: "the peak of the station's largest",
				},
			}, nil
		case <-time.After(500 * time.Millisecond):
			peak = max(peak, largestChild(cmd.Process.Pid))
		}
	}
}

func largestChild(parent int) (mib float64) {
	for _, pid := range proc.Children(parent) {
		command := proc.File(pid, "cmdline")
		status := proc.File(pid, "status")
		for _, kib := range numbersAfter(strings.ReplaceAll(status, " kB", ""), "VmHWM:") {
			if strings.Contains(command, "\x00node") { // Before exec, a child reports the lab's memory.
				mib = max(mib, kib/1024)
			}
		}
	}
	return mib
}
