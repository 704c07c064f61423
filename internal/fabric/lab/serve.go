package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/fabric/agent"
	"github.com/xtplan/xtplan/internal/fabric/fault"
	"github.com/xtplan/xtplan/internal/node"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/internal/sys/afpacket"
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// The lab writes an order to a node's standard input. The node answers with an
// empty line on its record pipe once its ports are open. The lab then writes
// the record.Run, and the node writes its record. A node whose standard input
// closes stops at once.
type order struct {
	Name    string
	Seed    uint64
	Restart bool
	Plan    json.RawMessage
	Keys    *keys.Ring // made for this run, and never on a disk
}

// recordPipe is the descriptor of the record; standard output is the app's.
const recordPipe = 3

// Serve is the whole life of a node's or a guard's process in the lab.
func Serve(ctx context.Context, apps node.Apps) error {
	agent.CollectOnlyGarbage()
	orders := json.NewDecoder(os.Stdin)
	var o order
	if err := orders.Decode(&o); err != nil {
		return fmt.Errorf("only 'xtplan lab run' can start this command: %w", err)
	}
	p, err := plan.Parse("the lab's plan", o.Plan)
	if err != nil {
		return err
	}
	await := func() (*stage, bool) { return awaitRun(ctx, orders, o.Name) }
	if servicespec.IsGuard(o.Name) {
		return serveGuard(p, o, await)
	}
	return serveNode(p, o, apps, await)
}

// stage is a process's part in a run.
type stage struct {
	ctx  context.Context // ends when the lab has gone
	name string
	run  record.Run
	out  io.Writer
}

// awaitRun says that the process is ready. It reports false if the lab has gone,
// which says why itself.
func awaitRun(ctx context.Context, orders *json.Decoder, name string) (*stage, bool) {
	s := &stage{name: name, out: os.NewFile(recordPipe, "record")}
	if _, err := fmt.Fprintln(s.out); err != nil || orders.Decode(&s.run) != nil {
		return nil, false
	}
	ctx, stop := context.WithCancel(ctx)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // however it ends, the lab has gone
		stop()
	}()
	s.ctx = ctx
	return s, true
}

func (s *stage) warn(message string) {
	if s.ctx.Err() == nil {
		fmt.Fprintf(os.Stderr, "%s: %s\n", s.name, message)
	}
}

// hurry puts the process under real-time scheduling if it may; otherwise the
// rehearsal finds a longer send delay. All share this machine, so those that no
// task waits for come second: checking a plan and collecting garbage take milliseconds.
func hurry(urgent bool) {
	if urgent {
		_ = agent.Realtime()
	} else {
		_ = agent.RealtimeBelow()
	}
}

// onlyServes is true of a manager or a job's worker that has no part in a task.
func onlyServes(p *plan.Plan, run *record.Run, name string) bool {
	m := p.Topology.Managers
	serves := m != nil && slices.Contains(m.Nodes, name) || slices.ContainsFunc(p.Topology.Jobs, func(
		j topology.Job,
	) bool {
		return slices.Contains(append(slices.Concat(j.Verifiers...), j.Executors...), name)
	})
	return serves && !slices.ContainsFunc(run.Tasks, func(t record.Task) bool {
		return slices.Contains(slices.Concat(t.Sensors, t.Replicas, t.Actuators), name)
	})
}

func serveNode(p *plan.Plan, o order, apps node.Apps, await func() (*stage, bool)) error {
	socket, err := afpacket.Open(nodeInterfaces(p), agent.BufferSize(p, o.Name))
	if err != nil {
		return err
	}
	defer socket.Close() //nolint:errcheck // the process is ending
	s, ok := await()
	if !ok {
		return nil
	}
	a, err := agent.New(agent.Config{
		Plan:   p,
		Run:    &s.run,
		Name:   o.Name,
		Apps:   apps,
		Seed:   o.Seed,
		Keys:   o.Keys,
		Resume: o.Restart,
		Socket: socket,
		Clock:  tai.Clock{},
		Warn:   s.warn,
	})
	if err != nil {
		return err
	}
	// A real babbler has a processor of its own; this one must not take the others'.
	if !slices.ContainsFunc(s.run.Faults, func(f record.Fault) bool {
		return f.Name == o.Name && f.Kind == fault.Babble
	}) {
		hurry(!onlyServes(p, &s.run, o.Name))
	}
	if err := a.Run(s.ctx, s.out); s.ctx.Err() == nil {
		return err
	}
	return nil
}
