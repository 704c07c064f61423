package lab

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"slices"

	"github.com/xtplan/xtplan/internal/agent"
	"github.com/xtplan/xtplan/internal/fault"
	"github.com/xtplan/xtplan/internal/keys"
	"github.com/xtplan/xtplan/internal/packet"
	"github.com/xtplan/xtplan/internal/record"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/replica"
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

// Serve is the whole life of a node's process in the lab.
func Serve(ctx context.Context, apps []replica.App) error {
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
	socket, err := packet.Open(nodeInterfaces(p), agent.BufferSize(p, o.Name))
	if err != nil {
		return err
	}
	defer socket.Close() //nolint:errcheck // the process is ending
	out := os.NewFile(recordPipe, "record")
	var run record.Run
	if _, err := fmt.Fprintln(out); err != nil || orders.Decode(&run) != nil {
		return nil //nolint:nilerr // the lab has gone, and says why itself
	}
	ctx, stop := context.WithCancel(ctx)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // however it ends, the lab has gone
		stop()
	}()
	warn := func(message string) {
		if ctx.Err() == nil {
			fmt.Fprintf(os.Stderr, "%s: %s\n", o.Name, message)
		}
	}
	a, err := agent.New(agent.Config{Plan: p, Run: &run, Name: o.Name, Apps: apps, Seed: o.Seed, Keys: o.Keys, Resume: o.Restart,
		Socket: socket, Clock: agent.SystemClock{}, Warn: warn})
	if err != nil {
		return err
	}
	// A real babbler has a processor of its own; this one must not take the others'.
	if !slices.ContainsFunc(run.Faults, func(f record.Fault) bool { return f.Name == o.Name && f.Kind == fault.Babble }) {
		_ = agent.Realtime() // without it the rehearsal finds a longer send delay
	}
	if err := a.Run(ctx, out); ctx.Err() == nil {
		return err
	}
	return nil
}
