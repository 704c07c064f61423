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

	"github.com/xtplan/xtplan/internal/builtin"
	"github.com/xtplan/xtplan/internal/lab"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/internal/scenario"
	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

const (
	period = 10 * time.Millisecond
	cycles = 200
	// Allocations are counted between these cycles. The first batch of observations is out by then.
	settled, counted = 80, 190
)

// probe is the built-in app, which counts allocations. Each node's process has one.
type probe struct {
	builtin.App
	calls     int
	stats     runtime.MemStats
	allocated uint64
}

func (p *probe) tick() {
	if p.calls++; p.calls == settled || p.calls == counted {
		runtime.ReadMemStats(&p.stats)
		p.allocated = p.stats.Mallocs - p.allocated
	}
	if p.calls == counted {
		fmt.Println("allocations", float64(p.allocated)/(counted-settled))
	}
}

type sensor struct {
	replica.Sensor
	*probe
}

func (s sensor) Read(cycle int64, value []byte) error {
	s.tick()
	return s.Sensor.Read(cycle, value)
}

type controller struct {
	replica.Controller
	*probe
}

func (c controller) Step(input, output []byte) error {
	c.tick()
	return c.Controller.Step(input, output)
}

func (p *probe) Act(int64, []byte) error {
	p.tick()
	return nil
}

func (p *probe) Sensor(task replica.Task, index int) (replica.Sensor, error) {
	s, err := p.App.Sensor(task, index)
	return sensor{s, p}, err
}

func (p *probe) Controller(task replica.Task) (replica.Controller, error) {
	c, err := p.App.Controller(task)
	return controller{c, p}, err
}

func (p *probe) Actuator(replica.Task, int) (replica.Actuator, error) { return p, nil }

// serve makes this process a node, if that is what it was started for.
func serve(ctx context.Context, args []string) (bool, error) {
	if slices.Equal(args, []string{"sensor"}) {
		return true, beSensor(ctx)
	}
	if !slices.Equal(args, []string{"node"}) {
		return false, nil
	}
	return true, lab.Serve(ctx, []replica.App{&probe{}})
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
			task.Period, task.Deadline, task.WCET = period, period, 100*time.Microsecond
			topo.Network.SwitchDelay, topo.Network.CrossLinkDelay = 100*time.Microsecond, 100*time.Microsecond
			for i := range topo.Network.Links {
				topo.Network.Links[i].Delay = topo.Network.SwitchDelay
			}
		}}.Topology()
	if err != nil {
		return nil, err
	}
	return planner.Route(ctx, topo, planner.Options{})
}

// allocated runs one CrossTalk loop on XDP, and gives the most of any node.
func (b *bench) allocated() (float64, error) {
	p, err := loopPlan(b.ctx, 1)
	if err != nil {
		return 0, err
	}
	var log lockedBuffer
	if _, err := lab.Run(b.ctx, lab.Config{
		Plan: p, Cycles: cycles, SendDelay: 3 * time.Millisecond, Command: []string{"/proc/self/exe", "node"}, Log: &log,
		Begin: func(*record.Run) func(*record.Event) { return func(*record.Event) {} }, Progress: func(time.Duration) {}, Note: func(string, ...any) {},
	}); err != nil {
		return 0, err
	}
	values := numbersAfter(log.text.String(), "allocations ")
	if len(values) == 0 {
		return 0, fmt.Errorf("no node gave its count: %s", &log.text)
	}
	return slices.Max(values), nil
}

// numbersAfter reads the last word of each line that has the prefix.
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

func allocations(b *bench) ([]row, error) {
	v, err := b.inTurns((b.rounds+2)/3, b.allocated)
	if err != nil {
		return nil, err
	}
	return []row{{what: "allocations in a CrossTalk cycle", target: "<= 0", values: v[0], detail: "the whole process, of the node with the most"}}, nil
}
