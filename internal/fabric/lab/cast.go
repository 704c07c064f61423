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

// cast is the processes of one run, one for each node and guard.
type cast []*process

type process struct {
	name    string
	order   order
	cmd     *exec.Cmd
	orders  io.WriteCloser
	pipe    *os.File
	records *bufio.Reader
}

// startLead lets every node take in the run and make its apps before cycle 0.
const startLead = 300 * time.Millisecond

// assemble starts the nodes, waits until all are ready, and sets the run's
// start. It returns those that it started even with an error.
func (l *lab) assemble(ctx context.Context, p *plan.Plan, run *record.Run) (c cast, err error) {
	if err := l.net.rewind(ctx); err != nil {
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
			return c, err
		}
		proc, err := l.start(order{Name: name, Seed: l.Seed, Plan: text.Bytes(), Keys: rings[name]})
		if err != nil {
			return c, err
		}
		c = append(c, proc)
	}
	err = c.each(ctx, func(_ context.Context, proc *process) error { return proc.brief() })
	run.Start = l.clock.Now() + startLead + node.StartTime(p) + time.Duration(len(c))*2*time.Millisecond
	return c, err
}

// brief gives the process its order, and waits until it is ready.
func (p *process) brief() error {
	_ = json.NewEncoder(p.orders).Encode(p.order) // then no answer comes
	if _, err := p.records.ReadByte(); err != nil {
		return fmt.Errorf("the agent of %s ended before it was ready", p.name)
	}
	return nil
}

func (l *lab) start(o order) (*process, error) {
	name := o.Name
	pipe, farEnd, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer farEnd.Close() //nolint:errcheck // the child has its own
	p := &process{
		name:    name,
		order:   o,
		cmd:     exec.Command(l.Command[0], l.Command[1:]...),
		pipe:    pipe,
		records: bufio.NewReader(pipe),
	}
	p.cmd.Stdout = l.Log
	p.cmd.Stderr = l.Log
	p.cmd.ExtraFiles = []*os.File{farEnd}
	detach(p.cmd)
	if p.orders, err = p.cmd.StdinPipe(); err == nil {
		err = l.net.space(name).Do(p.cmd.Start)
	}
	if err != nil {
		return nil, fmt.Errorf("start the agent of %s: %w", name, errors.Join(err, pipe.Close()))
	}
	return p, nil
}

// each talks to all the nodes at once. The first error, or the end of ctx,
// breaks off the other talks.
func (c cast) each(ctx context.Context, talk func(context.Context, *process) error) error {
	group, broken := errgroup.WithContext(ctx)
	for _, proc := range c {
		group.Go(func() error {
			defer context.AfterFunc(broken, proc.kill)()
			return talk(broken, proc)
		})
	}
	err := group.Wait()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	return err
}

// grace is how long after the last cycle a node may take to end.
const grace = 10 * time.Second

// play runs the cycles. Sink and tick are never called at the same time.
func (l *lab) play(
	ctx context.Context, c cast, run *record.Run, sink func(*record.Event), tick func(),
) (record.End, error) {
	end := record.End{At: run.End(), Frames: make([]int64, len(run.Faults))}
	limited, cancel := context.WithTimeout(ctx, run.End()-run.Start+grace)
	defer cancel()
	var lock sync.Mutex
	locked := func(do func()) {
		lock.Lock()
		defer lock.Unlock()
		do()
	}
	err := c.each(limited, func(ctx context.Context, proc *process) error {
		frames, err := l.live(ctx, proc, run, func(e *record.Event) {
			locked(func() {
				sink(e)
				tick()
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
		err = fmt.Errorf("an agent was still running %v after the last cycle; is an app stuck?", grace)
	}
	return end, err
}

func (p *process) play(run *record.Run, sink func(*record.Event)) (frames []int64, err error) {
	_ = json.NewEncoder(p.orders).Encode(run) // then no record comes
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
		return nil, fmt.Errorf("the agent of %s ended before the run did%s", p.name, p.lastWords())
	}
	return r.End.Frames, nil
}

// lastWords says how the process ended, as a signal leaves no message.
func (p *process) lastWords() string {
	defer time.AfterFunc(time.Second, p.kill).Stop()
	if err := p.cmd.Wait(); err != nil {
		return fmt.Sprintf(" (%v)", err)
	}
	return ""
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // it may have ended already
	_ = p.pipe.Close()       // a child of the app may hold the other end
}

// dismiss returns once no process is left.
func (c cast) dismiss() {
	for _, proc := range c {
		proc.kill()
	}
	for _, proc := range c {
		_ = proc.cmd.Wait() // its record says how it went
	}
}
