package lab

import (
	"bufio"
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/planner/plan"
)

// agentProcesses are the processes of one run, one for each node and guard.
type agentProcesses []*agentProcess

// agentProcess is the lab's handle on a child process that runs Serve.
type agentProcess struct {
	name       string
	setup      agentSetup
	cmd        *exec.Cmd
	stdin      io.WriteCloser
	recordPipe *os.File
	records    *bufio.Reader // reads recordPipe
}

// startDelay gives every node time to read the run and create its apps before cycle 0.
// It also puts the first window after the loading of the gates, which skip a window that is open.
const startDelay = 300 * time.Millisecond

// startAgents loads p's tables, starts the nodes and guards, waits until all are ready,
// and sets the run's start time. On an error, it also returns the processes that it has started.
func (l *lab) startAgents(ctx context.Context, p *plan.Plan, run *record.Run) (agents agentProcesses, err error) {
	if err := l.net.loadTables(ctx, p); err != nil {
		return nil, err
	}
	var text bytes.Buffer
	if err := p.Write(&text); err != nil {
		return nil, err
	}
	rings, err := keys.Generate(p, rand.Reader)
	if err != nil {
		return nil, err
	}
	for _, name := range append(run.Nodes(), l.net.guards()...) {
		if err := ctx.Err(); err != nil {
			return agents, err
		}
		proc, err := l.startAgent(agentSetup{Name: name, Seed: l.Seed, Plan: text.Bytes(), Keys: rings[name]})
		if err != nil {
			return agents, err
		}
		agents = append(agents, proc)
	}
	err = agents.forEach(ctx, func(_ context.Context, proc *agentProcess) error { return proc.sendSetup() })
	run.Start = l.clock.Now() + startDelay + node.AppStartupTime(p) + time.Duration(len(agents))*2*time.Millisecond
	return agents, err
}

// sendSetup sends the process its agentSetup, and waits until it is ready.
func (p *agentProcess) sendSetup() error {
	_ = json.NewEncoder(p.stdin).Encode(p.setup) // if the write fails, so does the read below
	if _, err := p.records.ReadByte(); err != nil {
		return fmt.Errorf("the agent of %s ended before it was ready", p.name)
	}
	return nil
}

// startAgent starts one process in the namespace of its node or switch.
func (l *lab) startAgent(setup agentSetup) (*agentProcess, error) {
	readEnd, writeEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer writeEnd.Close() //nolint:errcheck // the child has its own descriptor
	p := &agentProcess{
		name:       setup.Name,
		setup:      setup,
		cmd:        exec.Command(l.Command[0], l.Command[1:]...),
		recordPipe: readEnd,
		records:    bufio.NewReader(readEnd),
	}
	p.cmd.Stdout = l.Log
	p.cmd.Stderr = l.Log
	p.cmd.ExtraFiles = []*os.File{writeEnd}
	setOwnProcessGroup(p.cmd)
	if p.stdin, err = p.cmd.StdinPipe(); err == nil {
		err = l.net.namespaceOf(p.name).Do(p.cmd.Start)
	}
	if err != nil {
		return nil, fmt.Errorf("start the agent of %s: %w", p.name, errors.Join(err, readEnd.Close()))
	}
	return p, nil
}

// forEach calls do for all the processes concurrently. On the first error, or when
// ctx is cancelled, it kills the processes whose calls have not yet returned.
func (agents agentProcesses) forEach(ctx context.Context, do func(context.Context, *agentProcess) error) error {
	group, groupCtx := errgroup.WithContext(ctx)
	for _, proc := range agents {
		group.Go(func() error {
			defer context.AfterFunc(groupCtx, proc.kill)()
			return do(groupCtx, proc)
		})
	}
	err := group.Wait()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// exitTimeout is how long after the last cycle a node may take to finish.
const exitTimeout = 10 * time.Second

// runAgents runs all the cycles. It passes each recorded event to sink, and then
// calls progress. These calls are never concurrent.
func (l *lab) runAgents(
	ctx context.Context, agents agentProcesses, run *record.Run, sink func(*record.Event), progress func(),
) (record.End, error) {
	end := record.End{At: run.End(), Frames: make([]int64, len(run.Faults))}
	runCtx, cancel := context.WithTimeout(ctx, run.End()-run.Start+exitTimeout)
	defer cancel()
	var lock sync.Mutex
	locked := func(do func()) {
		lock.Lock()
		defer lock.Unlock()
		do()
	}
	err := agents.forEach(runCtx, func(ctx context.Context, proc *agentProcess) error {
		frames, err := l.runWithKills(ctx, proc, run, func(e *record.Event) {
			locked(func() {
				sink(e)
				progress()
			})
		})
		locked(func() {
			for i := range min(len(frames), len(end.Frames)) {
				end.Frames[i] += frames[i]
			}
		})
		return err
	})
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil {
		err = fmt.Errorf("an agent was still running %v after the last cycle; is an app stuck?", exitTimeout)
	}
	return end, err
}

// runAndReadRecord sends the process the run, and passes its events to sink until its
// record ends. It returns how many frames each of the run's faults affected there.
func (p *agentProcess) runAndReadRecord(run *record.Run, sink func(*record.Event)) (frames []int64, err error) {
	_ = json.NewEncoder(p.stdin).Encode(run) // if the write fails, so does the read below
	r, err := record.NewReader("the record of "+p.name, p.records)
	if err != nil {
		return nil, fmt.Errorf("the agent of %s ended before its first cycle", p.name)
	}
	var e record.Event
	for err = r.Next(&e); err == nil; err = r.Next(&e) {
		sink(&e)
	}
	switch {
	case !errors.Is(err, io.EOF):
		return nil, err
	case r.End == nil || r.End.At < run.End():
		return nil, fmt.Errorf("the agent of %s ended before the run did%s", p.name, p.exitReason())
	}
	return r.End.Frames, nil
}

// exitReason waits for the process and describes how it ended, for an error message.
// A process that is killed by a signal prints nothing itself.
func (p *agentProcess) exitReason() string {
	defer time.AfterFunc(time.Second, p.kill).Stop()
	if err := p.cmd.Wait(); err != nil {
		return fmt.Sprintf(" (%v)", err)
	}
	return ""
}

func (p *agentProcess) kill() {
	_ = p.cmd.Process.Kill() // it may have exited already
	_ = p.recordPipe.Close() // unblocks the reader even if a child of the app holds the write end
}

// killAndWait kills all the processes, and returns when they have exited.
func (agents agentProcesses) killAndWait() {
	for _, proc := range agents {
		proc.kill()
	}
	for _, proc := range agents {
		_ = proc.cmd.Wait() // any failure has been reported from its record
	}
}
