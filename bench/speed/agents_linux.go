package main

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/xtplan/xtplan/internal/agent"
	"github.com/xtplan/xtplan/internal/builtin"
	"github.com/xtplan/xtplan/internal/lab"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/internal/scenario"
	"github.com/xtplan/xtplan/planner"
	"github.com/xtplan/xtplan/planner/topology"
	"github.com/xtplan/xtplan/replica"
)

const (
	period = 10 * time.Millisecond
	cycles = 200
	// Allocations are counted between these cycles. The first batch of observations is out by then.
	settled, counted = 80, 190
)

// probe is the built-in app, with meters on it. Each node's process has one.
type probe struct {
	builtin.App
	lateness  []float64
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
		if len(p.lateness) > 0 {
			fmt.Println("lateness", median(p.lateness)/1e3)
		}
	}
}

type sensor struct {
	replica.Sensor
	*probe
}

func (s sensor) Read(cycle int64, value []byte) error {
	s.lateness = append(s.lateness, float64(agent.SystemClock{}.Now()%period))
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

// serve makes this process a node of the lab, if that is what it was started for.
func serve(ctx context.Context, args []string) (bool, error) {
	if !slices.Equal(args, []string{"node"}) {
		return false, nil
	}
	return true, lab.Serve(ctx, []replica.App{&probe{lateness: make([]float64, 0, cycles)}})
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

// inLab runs one CrossTalk loop on XDP, and gives the most that any node said of a meter.
func (b *bench) inLab(f int, meter string) (float64, error) {
	topo, err := scenario.Loop{Graph: "capsule", F: f, G: 1, Protocol: topology.CrossTalk,
		Adjust: func(topo *topology.Topology, task *topology.Task) {
			task.Period, task.Deadline, task.WCET = period, period, 100*time.Microsecond
			topo.Network.SwitchDelay, topo.Network.CrossLinkDelay = 100*time.Microsecond, 100*time.Microsecond
			for i := range topo.Network.Links {
				topo.Network.Links[i].Delay = topo.Network.SwitchDelay
			}
		}}.Topology()
	if err != nil {
		return 0, err
	}
	p, err := planner.Route(b.ctx, topo, planner.Options{})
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
	values := numbersAfter(log.text.String(), meter+" ")
	if len(values) == 0 {
		return 0, fmt.Errorf("no node gave its %s: %s", meter, &log.text)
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

// cyclictest runs at the agent's priority and period, and tunes nothing on the host.
func (b *bench) cyclictest() (float64, error) {
	cmd := exec.CommandContext(b.ctx, "cyclictest", "--default-system", "--quiet", "--verbose", "--nsecs", "--priority=40",
		fmt.Sprint("--interval=", period.Microseconds()), fmt.Sprint("--loops=", cycles))
	cmd.Stderr = os.Stderr
	out, err := cmd.Output()
	values := numbersAfter(string(out), "0:")
	if err != nil || len(values) == 0 {
		return 0, fmt.Errorf("cyclictest, from Debian's rt-tests, gave no samples: %w", err)
	}
	return median(values) / 1e3, nil
}

// wakeup has one sensor, as cyclictest has one thread: several would wait for each other.
func wakeup(b *bench) ([]row, error) {
	v, err := b.inTurns((b.rounds+1)/2, func() (float64, error) { return b.inLab(0, "lateness") }, b.cyclictest)
	if err != nil {
		return nil, err
	}
	return []row{ratio("an agent's median wake-up lateness", "cyclictest", "<= 1.5", "us", v[0], v[1])}, nil
}

func allocations(b *bench) ([]row, error) {
	v, err := b.inTurns((b.rounds+2)/3, func() (float64, error) { return b.inLab(1, "allocations") })
	if err != nil {
		return nil, err
	}
	return []row{{what: "allocations in a CrossTalk cycle", target: "<= 0", values: v[0], detail: "the whole process, of the node with the most"}}, nil
}
