package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/run"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/netns"
	"github.com/xtplan/xtplan/internal/sys/tai"
)

// timedSocket records, for each cycle, how late the agent woke and how late it began to send, in microseconds.
type timedSocket struct {
	*afpacket.Socket
	woke         time.Duration
	awake, sends []float64
}

func (s *timedSocket) Wait(timeout time.Duration, orFrame bool) bool {
	interrupted := s.Socket.Wait(timeout, orFrame)
	s.woke = tai.Clock{}.Now()
	return interrupted
}

func (s *timedSocket) Send(plane int, frame []byte) error {
	if now := (tai.Clock{}).Now(); plane == 0 {
		due := now.Truncate(period)
		s.awake = append(s.awake, float64(s.woke-due)/1e3)
		s.sends = append(s.sends, float64(now-due)/1e3)
	}
	return s.Socket.Send(plane, frame)
}

// runSensor runs one agent in this process, to match cyclictest's single thread.
func runSensor(ctx context.Context) error {
	p, err := loopPlan(ctx, 0)
	if err != nil {
		return err
	}
	var r rig
	defer r.close()
	ns, s := r.newNamespace(), &timedSocket{}
	if r.err != nil {
		return r.err
	}
	if err := netns.Cable(ns, "a", ns, "b"); err != nil {
		return err
	}
	if err := ns.Do(func() (err error) {
		s.Socket, err = afpacket.Open([]string{"a", "b"}, 1<<20)
		return err
	}); err != nil {
		return err
	}
	described := run.New(p, run.Options{Fabric: record.Hosts, Cycles: cycles})
	described.Start = tai.Clock{}.Now() + 100*time.Millisecond
	a, err := agent.New(agent.Config{
		Plan: p, Run: described, Name: "s1", Socket: s, Clock: tai.Clock{}, Warn: func(string) {},
	})
	if err != nil {
		return err
	}
	if err := agent.SetRealtime(); err != nil {
		return err
	}
	if err := a.Run(ctx, io.Discard); err != nil || len(s.awake) == 0 {
		return fmt.Errorf("the agent sent nothing: %w", err)
	}
	fmt.Printf("awake %v\nsends %v\n", median(s.awake), median(s.sends))
	return nil
}

// cyclictest runs at the agent's priority and period, and tunes nothing on the host.
func (b *bench) cyclictest() (float64, error) {
	out, err := exec.CommandContext(b.ctx, "cyclictest",
		"--default-system", "--quiet", "--verbose", "--nsecs", "--priority=40",
		fmt.Sprint("--interval=", period.Microseconds()), fmt.Sprint("--loops=", cycles)).Output()
	values := numbersAfter(string(out), "0:")
	if err != nil || len(values) == 0 {
		return 0, fmt.Errorf("cyclictest, from Debian's rt-tests, gave no samples: %w", err)
	}
	return median(values) / 1e3, nil
}

func benchWakeUp(b *bench) ([]row, error) {
	var sends []float64
	v, err := b.interleave(b.rounds, func() (float64, error) {
		cmd := exec.CommandContext(b.ctx, "/proc/self/exe", "sensor")
		cmd.Stderr = os.Stderr
		out, err := cmd.Output()
		if err != nil {
			return 0, err
		}
		sends = append(sends, numbersAfter(string(out), "sends ")...)
		return numbersAfter(string(out), "awake ")[0], nil
	}, b.cyclictest)
	if err != nil {
		return nil, err
	}
	return []row{
		ratio("an agent's median wake-up lateness", "cyclictest", "<= 1.5", "us", v[0], v[1]),
		ratio("  until it sends its first frame", "cyclictest", "", "us", sends, v[1]),
	}, nil
}
