package main

import (
	"bytes"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/lab"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/planning/planner"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/testutil/scenario"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

const (
	period = 10 * time.Millisecond
	cycles = 200
	// Allocations are counted for countedCycles, starting warmUp after a node's process starts.
	// That interval lies within the run, and includes one batch of recorded events.
	warmUp, countedCycles = 1200 * time.Millisecond, 80
)

func countAllocations() {
	var stats runtime.MemStats
	time.Sleep(warmUp)
	runtime.ReadMemStats(&stats)
	before := stats.Mallocs
	time.Sleep(countedCycles * period)
	runtime.ReadMemStats(&stats)
	fmt.Println("allocations", float64(stats.Mallocs-before)/countedCycles)
}

// runAsChild runs a node or a sensor, if the benchmark started this process as one, and reports whether it did.
func runAsChild(ctx context.Context, args []string) (bool, error) {
	if slices.Equal(args, []string{"sensor"}) {
		return true, runSensor(ctx)
	}
	if !slices.Equal(args, []string{"node"}) {
		return false, nil
	}
	go countAllocations()
	return true, lab.Serve(ctx, node.Apps{})
}

type lockedBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func loopPlan(ctx context.Context, f int) (*plan.Plan, error) {
	topo, err := scenario.Loop{Graph: "capsule", F: f, G: 1, Protocol: topology.CrossTalk,
		Adjust: func(topo *topology.Topology, task *topology.Task) {
			task.Period = period
			task.Deadline = period
			task.WCET = 500 * time.Microsecond
			topo.Network.SwitchDelay = 100 * time.Microsecond
			topo.Network.CrossLinkDelay = 100 * time.Microsecond
			for i := range topo.Network.Links {
				topo.Network.Links[i].Delay = topo.Network.SwitchDelay
			}
		}}.Topology()
	if err != nil {
		return nil, err
	}
	return planner.Route(ctx, topo, planner.Options{})
}

// maxAllocations runs one CrossTalk loop on XDP, and returns the most allocations per cycle of any node.
func (b *bench) maxAllocations() (float64, error) {
	p, err := loopPlan(b.ctx, 1)
	if err != nil {
		return 0, err
	}
	var log lockedBuffer
	if _, err := lab.Run(b.ctx, lab.Config{
		Plan:      p,
		Cycles:    cycles,
		SendDelay: 3 * time.Millisecond,
		Command:   []string{"/proc/self/exe", "node"},
		Log:       &log,
		Begin:     func(*record.Run) func(*record.Event) { return func(*record.Event) {} },
		Progress:  func(time.Duration) {},
		Note:      func(string, ...any) {},
	}); err != nil {
		return 0, err
	}
	values := numbersAfter(log.text.String(), "allocations ")
	if len(values) == 0 {
		return 0, fmt.Errorf("no node gave its count: %s", &log.text)
	}
	return slices.Max(values), nil
}

// numbersAfter parses the last word of each line that has the prefix as a number.
func numbersAfter(text, prefix string) (numbers []float64) {
	for line := range strings.Lines(text) {
		if words := strings.Fields(line); strings.HasPrefix(strings.TrimSpace(line), prefix) {
			if n, err := strconv.ParseFloat(words[len(words)-1], 64); err == nil {
				numbers = append(numbers, n)
			}
		}
	}
	return numbers
}

func benchAllocations(b *bench) ([]row, error) {
	v, err := b.interleave((b.rounds+2)/3, b.maxAllocations)
	if err != nil {
		return nil, err
	}
	return []row{
		{
			what:   "allocations in a CrossTalk cycle",
			target: "<= 0",
			values: v[0],
			detail: "the whole process, of the node with the most",
		},
	}, nil
}
