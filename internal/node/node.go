// Package node runs one computer's roles in a plan: its sensors, replicas and actuators,
// on the plan's timeline. It opens no socket and reads no clock, so the same code runs
// in the simulator and on real hosts. Points in time count from the TAI epoch.
package node

import (
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/layout"
	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/internal/input/suggest"
	"github.com/xtplan/xtplan/internal/node/keys"
	"github.com/xtplan/xtplan/internal/node/service"
	"github.com/xtplan/xtplan/internal/results/record"
	"github.com/xtplan/xtplan/job"
	"github.com/xtplan/xtplan/planner/plan"
)

// Never is the time of the next step when there is none.
const Never time.Duration = record.Forever

// Host is the clock, network and recorder that a fabric gives a node. Its methods
// must not keep their arguments after they return.
type Host interface {
	Now() time.Duration
	Send(plane int, frame []byte)
	Record(e *record.Event)
}

// Runner is the interface through which a fabric drives a node. The fabric calls Advance
// and Receive in time order, and Receive first if the times are equal. The times may
// lag behind the host's clock, so a node that woke late catches up on what it missed.
type Runner interface {
	// Next returns the time of the next step, or Never.
	Next() time.Duration
	// Advance runs every step that is due at or before until.
	Advance(until time.Duration)
	// Receive handles a frame that arrived at the given time.
	Receive(frame []byte, at time.Duration)
	// NotifyFramesLost reports that the host dropped received frames, for example from a full socket buffer.
	NotifyFramesLost()
	// Close releases the apps' resources. It may be called more than once.
	Close()
}

// Config selects one node of a plan, and connects it to a fabric.
type Config struct {
	Plan *plan.Plan
	Run  *record.Run
	Name string
	Apps Apps
	Host Host
	// Resume is when the node starts, if it joins a run that has already begun. Otherwise it is 0.
	Resume time.Duration
	// Keys is required if the node signs or checks signatures.
	Keys *keys.Ring
	// Spawn, if set, queues work on a core, which runs its work in order.
	// If it is nil, executions run on the caller's goroutine.
	Spawn func(core int, work func())
	// Warn, if set, is called for an app's failures, once for each kind of failure.
	Warn func(message string)
	// Attach builds the node's part in each of the plan's optional services.
	Attach AttachFunc
	// Volatile tells the services to keep nothing on disk.
	Volatile bool
	// Background, if set, runs work that may take many cycles, concurrently with the node.
	Background func(work func())
	// WrapMachine, if set, wraps the state machine of each service. It is used to inject faults.
	WrapMachine func(*servicespec.Service, service.Machine) service.Machine
	// WrapJobApp, if set, wraps the app of the job with that service index. It is used to inject faults.
	WrapJobApp func(service int, app job.App) job.App
	// WrapOutbox, if set, wraps the outbox of the node's tasks. It is used to inject faults.
	WrapOutbox func(Outbox) Outbox
	// OnExecution, if set, is called with the state and output of each execution, and may change them.
	OnExecution func(task int, cycle int64, state, output []byte)
}

// Node is the Runner of a node without faults.
type Node struct {
	Config
	tag    uint16 // the plan's tag, which every frame carries
	layout *layout.Layout
	sender *sender
	outbox Outbox
	roles  []*role
	routes []route // by the virtual-link id with which frames arrive

	earlyDeciders []*earlyDecider

	appParts  []io.Closer // the apps' sensors, controllers and actuators
	replicas  []*replicaRole
	flows     []*flowEnd
	flowsByVL map[uint16]*flowEnd // the flows that end here, by virtual-link id
	services  []*service.Endpoint
	plugins   []*Plugin
	banks     IDBanks
	fragment  fragment.Fragment // reused, so that receiving does not allocate
	event     record.Event      // reused, so that recording does not allocate
}

// route maps a channel's frames to the receivers of the rounds that use the channel.
type route struct {
	rounds         []*roundReceiver // by round; nil for rounds that use another kind of channel
	sender         int              // the index among each receiver's senders
	plane          int
	latency        time.Duration // the channel's planned latency
	sameInAllBanks bool          // the channel's id is the same in every bank
}

// New creates the node, and the sensors, controllers and actuators that it runs.
func New(cfg Config) (*Node, error) {
	if nodes := cfg.Run.Nodes(); !slices.Contains(nodes, cfg.Name) {
		return nil, fmt.Errorf("no node named %q takes part in a task%s", cfg.Name, suggest.Hint(cfg.Name, nodes))
	}
	n := &Node{Config: cfg, tag: cfg.Run.Tag(), banks: fixedIDs{}, flowsByVL: map[uint16]*flowEnd{}}
	n.layout = layout.Of(cfg.Plan.Topology)
	n.sender = newSender(n)
	n.outbox = n.sender
	if cfg.WrapOutbox != nil {
		n.outbox = cfg.WrapOutbox(n.sender)
	}
	if err := n.attachServices(); err != nil {
		n.Close()
		return nil, fmt.Errorf("%s: %w", cfg.Name, err)
	}
	for i := range cfg.Plan.Tasks {
		if err := n.joinTask(i); err != nil {
			n.Close()
			return nil, fmt.Errorf("task %q on %s: %w", cfg.Plan.Tasks[i].Name, cfg.Name, err)
		}
	}
	for i := range cfg.Run.Flows {
		n.joinFlow(i)
	}
	return n, nil
}

// ActsOnArrival reports whether a node must be woken for each frame, and not only for its next step.
// That is so for an actuator, and for a replica that decides early.
func ActsOnArrival(run *record.Run, name string) bool {
	return slices.ContainsFunc(run.Tasks, func(t record.Task) bool {
		return slices.Contains(t.Actuators, name) || t.Early && slices.Contains(t.Replicas, name)
	})
}

// Next implements Runner.
func (n *Node) Next() time.Duration {
	next := n.sender.next()
	for _, r := range n.roles {
		next = min(next, r.due)
	}
	for _, e := range n.earlyDeciders {
		next = min(next, e.outputDue)
	}
	for _, f := range n.flows {
		next = min(next, f.due)
	}
	for _, s := range n.services {
		next = min(next, s.Next())
	}
	return next
}

// Advance implements Runner.
func (n *Node) Advance(until time.Duration) {
	for due := n.Next(); due <= until && due != Never; due = n.Next() {
		for _, e := range n.earlyDeciders {
			if e.outputDue == due {
				e.sendOutput()
			}
		}
		n.sender.advance(due)
		for _, r := range n.roles {
			if r.due == due {
				r.step()
			}
		}
		for _, f := range n.flows {
			if f.due == due {
				f.step()
			}
		}
		for _, s := range n.services {
			s.Advance(due)
		}
	}
}

// Receive implements Runner. It ignores whatever is not a well-formed frame of
// one of the node's rounds, flows or services.
func (n *Node) Receive(frame []byte, at time.Duration) {
	vl, ok := afdx.VL(frame)
	if sink := n.flowsByVL[vl]; sink != nil {
		sink.receive(frame, at)
	}
	for _, s := range n.services {
		s.Receive(frame, at)
	}
	var bank uint16
	if int(vl) >= len(n.routes) || !n.routes[vl].sameInAllBanks {
		bank = n.banks.BankOf(vl)
	}
	if !ok || int(vl-bank) >= len(n.routes) {
		return
	}
	r, f := &n.routes[vl-bank], &n.fragment
	if fragment.Decode(frame, f) && f.Round < len(r.rounds) && r.rounds[f.Round] != nil {
		r.rounds[f.Round].receive(r, f, at, bank)
	}
}

// NotifyFramesLost implements Runner. A replica that lost frames may diverge from its peers, so it
// stays silent until it has copied their state. Sensors and actuators continue.
func (n *Node) NotifyFramesLost() {
	for _, r := range n.replicas {
		r.onFramesLost()
	}
	for _, s := range n.services {
		s.NotifyFramesLost()
	}
	for _, plugin := range n.plugins {
		if plugin.FramesLost != nil {
			plugin.FramesLost()
		}
	}
}

func (n *Node) record(e record.Event) {
	n.event = e
	n.event.Node = n.Name
	n.Host.Record(&n.event)
}
