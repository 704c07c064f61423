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
	"github.com/xtplan/xtplan/internal/sys/tai"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// agentSetup is the first message of the lab's control protocol:
//
//  1. The lab writes an agentSetup to the process's standard input, as JSON.
//  2. The process writes an empty line to its record pipe once its ports are open.
//  3. The lab writes the record.Run, and the process writes its record.
//
// A process stops at once if its standard input is closed.
type agentSetup struct {
	Name    string
	Seed    uint64
	Restart bool
	Plan    json.RawMessage
	Keys    *keys.Ring // generated for this run, and never written to disk
}

// recordPipeFD is the descriptor to which the record is written. Standard output is left to the app.
const recordPipeFD = 3

// Serve is the main function of a node's or a guard's process in the lab.
func Serve(ctx context.Context, apps node.Apps) error {
	agent.DisablePeriodicGC()
	stdin := json.NewDecoder(os.Stdin)
	var setup agentSetup
	if err := stdin.Decode(&setup); err != nil {
		return fmt.Errorf("only 'xtplan lab run' can start this command: %w", err)
	}
	p, err := plan.Parse("the lab's plan", setup.Plan)
	if err != nil {
		return err
	}
	await := func() (*labConnection, bool) { return awaitRun(ctx, stdin, setup.Name) }
	if servicespec.IsGuard(setup.Name) {
		return serveGuard(p, setup, await)
	}
	return serveNode(p, setup, apps, await)
}

// labConnection is a child process's side of its connection to the lab during one run.
type labConnection struct {
	ctx  context.Context // cancelled when the lab closes standard input
	name string
	run  record.Run
	out  io.Writer
}

// awaitRun tells the lab that the process is ready, and reads the run. It returns
// false if the lab has closed the connection; the lab then reports the reason.
func awaitRun(ctx context.Context, stdin *json.Decoder, name string) (*labConnection, bool) {
	conn := &labConnection{name: name, out: os.NewFile(recordPipeFD, "record")}
	if _, err := fmt.Fprintln(conn.out); err != nil || stdin.Decode(&conn.run) != nil {
		return nil, false
	}
	ctx, stop := context.WithCancel(ctx)
	go func() {
		_, _ = io.Copy(io.Discard, os.Stdin) // both EOF and an error mean that the lab has exited
		stop()
	}()
	conn.ctx = ctx
	return conn, true
}

func (conn *labConnection) warn(message string) {
	if conn.ctx.Err() == nil {
		fmt.Fprintf(os.Stderr, "%s: %s\n", conn.name, message)
	}
}

// raisePriority puts the process under real-time scheduling if it is permitted; if not,
// the calibration run measures a longer send delay. All nodes share this machine, so
// those that no task waits for get a lower priority: their plan checks and garbage
// collections take milliseconds.
func raisePriority(tasksWaitForIt bool) {
	if tasksWaitForIt {
		_ = agent.SetRealtime()
	} else {
		_ = agent.SetRealtimeLowPriority()
	}
}

// isServiceOnly reports whether a node is a manager or a job's worker, and has no role in any task.
func isServiceOnly(p *plan.Plan, run *record.Run, name string) bool {
	managers := p.Topology.Managers
	isManager := managers != nil && slices.Contains(managers.Nodes, name)
	isWorker := slices.ContainsFunc(p.Topology.Jobs, func(j topology.Job) bool {
		return slices.Contains(append(slices.Concat(j.Verifiers...), j.Executors...), name)
	})
	return (isManager || isWorker) && !slices.ContainsFunc(run.Tasks, func(t record.Task) bool {
		return slices.Contains(slices.Concat(t.Sensors, t.Replicas, t.Actuators), name)
	})
}

// isOnlyASensor reports whether a node is a sensor, and has no other role in any task or service.
func isOnlyASensor(run *record.Run, name string) bool {
	var sensors, others []string
	for _, t := range run.Tasks {
		sensors = append(sensors, t.Sensors...)
		others = slices.Concat(others, t.Replicas, t.Actuators)
	}
	for _, s := range run.Services {
		others = append(others, s.Nodes...)
	}
	return slices.Contains(sensors, name) && !slices.Contains(others, name)
}

func serveNode(p *plan.Plan, setup agentSetup, apps node.Apps, await func() (*labConnection, bool)) error {
	warn := func(message string) { fmt.Fprintf(os.Stderr, "%s: %s\n", setup.Name, message) }
	ports, err := agent.OpenPorts(p, setup.Name, nodeInterfaces(p, setup.Name), warn)
	if err != nil {
		return err
	}
	defer ports.Close() //nolint:errcheck // the process is ending
	conn, ok := await()
	if !ok {
		return nil
	}
	a, err := agent.New(agent.Config{
		Plan:   p,
		Run:    &conn.run,
		Name:   setup.Name,
		Apps:   apps,
		Seed:   setup.Seed,
		Keys:   setup.Keys,
		Resume: setup.Restart,
		Socket: ports,
		Clock:  tai.Clock{},
		Warn:   conn.warn,

		SharesHost:             true,
		BuffersHoldAllAdmitted: ports.HoldAllAdmitted,
	})
	if err != nil {
		return err
	}
	// A node that floods stays at normal priority. On real hardware it would have its
	// own CPU, and here it must not take CPU time from the other nodes.
	floods := slices.ContainsFunc(conn.run.Faults, func(f record.Fault) bool {
		return f.Name == setup.Name && fault.Floods(f.Kind)
	})
	switch {
	case floods:
	case isOnlyASensor(&conn.run, setup.Name):
		// Otherwise its frames would wake the replicas, which would then run before the next sensor.
		_ = agent.SetRealtimeHighPriority()
	default:
		raisePriority(!isServiceOnly(p, &conn.run, setup.Name))
	}
	if err := a.Run(conn.ctx, conn.out); conn.ctx.Err() == nil {
		return err
	}
	return nil
}
