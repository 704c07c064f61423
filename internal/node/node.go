// Package node is one computer's part in a plan: its sensors, replicas and
// actuators, on the plan's timeline. It owns no socket and no clock, so the same
// code runs in the simulator and on real hosts. Instants count from the TAI epoch.
package node

import (
	"fmt"
	"io"
	"slices"
	"time"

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

// Host is the fabric under a node. It keeps no argument beyond the call.
type Host interface {
	Now() time.Duration
	Send(plane int, frame []byte)
	Record(e *record.Event)
}

// Runner is a node as a fabric drives it. The fabric calls Advance and Receive
// in the order of their times, and Receive first where those are equal. The
// times may lag behind the host's clock: that is how a node that woke late works
// through what it missed.
type Runner interface {
	// Next is when Advance next has work.
	Next() time.Duration
	// Advance takes every step that is due by then.
	Advance(until time.Duration)
	// Receive takes a frame, with the time at which it arrived.
	Receive(frame []byte, at time.Duration)
	// Lose says that frames were lost on their way from the cable.
	Lose()
	// Close releases what the apps hold. It may be called more than once.
	Close()
}

// Config says which node to be.
type Config struct {
	Plan *plan.Plan
	Run  *record.Run
	Name string
	Apps Apps
	Host Host
	// Resume, unless 0, is when the node starts, in a run that began without it.
	Resume time.Duration
	// Keys are needed by a replica of a task that signs.
	Keys *keys.Ring
	// Spawn, if set, has work done on a core, after the work given to that core
	// before. Otherwise executions are made in place.
	Spawn func(core int, work func())
	// Warn, if set, is told of an app's failures, once for each kind.
	Warn func(message string)
	// Attach builds the node's part in each of the plan's optional services.
	Attach AttachFunc
	// Volatile tells the services to keep nothing on disk.
	Volatile bool
	// Background, if set, has work that may take many cycles done beside the node's own.
	Background func(work func())
	// Tamper, if set, is put between each of the node's machines and its service.
	Tamper func(*servicespec.Service, service.Machine) service.Machine
	// Corrupt, if set, is put between the node and the app of the job with that service.
	Corrupt func(service int, app job.App) job.App
	// Intercept, if set, is put between the node and its sender.
	Intercept func(Outbox) Outbox
	// Executed, if set, is given what each execution came to, and may change it.
	Executed func(task int, cycle int64, state, output []byte)
}

// Node is a correct Runner.
type Node struct {
	Config
	tag    uint16
	sender *sender
	outbox Outbox
	roles  []*role
	routes []route // by the id with which frames arrive

	parts    []io.Closer
	replicas []*replicaRole
	flows    []*flowEnd
	sinks    map[uint16]*flowEnd // by id
	services []*service.Endpoint
	plugins  []*Plugin
	banks    IDBanks
	fragment fragment.Fragment
	event    record.Event
}

// route leads a channel's frames to the rounds that use it.
type route struct {
	rounds  []*intake // by round; nil where another kind of channel serves
	sender  int
	plane   int
	latency time.Duration
	lasting bool // its id is the same in every bank
}

// New makes the node, and the parts of the apps that it plays.
func New(cfg Config) (*Node, error) {
	if nodes := cfg.Run.Nodes(); !slices.Contains(nodes, cfg.Name) {
		return nil, fmt.Errorf("no node named %q takes part in a task%s", cfg.Name, suggest.Hint(cfg.Name, nodes))
	}
	n := &Node{Config: cfg, tag: cfg.Run.Tag(), banks: fixedIDs{}, sinks: map[uint16]*flowEnd{}}
	n.sender = newSender(n)
	n.outbox = n.sender
	if cfg.Intercept != nil {
		n.outbox = cfg.Intercept(n.sender)
	}
	if err := n.attachServices(); err != nil {
		n.Close()
		return nil, fmt.Errorf("%s: %w", cfg.Name, err)
	}
	for i := range cfg.Plan.Tasks {
		if err := n.join(i); err != nil {
			n.Close()
			return nil, fmt.Errorf("task %q on %s: %w", cfg.Plan.Tasks[i].Name, cfg.Name, err)
		}
	}
	for i := range cfg.Run.Flows {
		n.joinFlow(i)
	}
	return n, nil
}

// Next implements Runner.
func (n *Node) Next() time.Duration {
	next := n.sender.next()
	for _, r := range n.roles {
		next = min(next, r.due)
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
	if sink := n.sinks[vl]; sink != nil {
		sink.receive(frame, at)
	}
	for _, s := range n.services {
		s.Receive(frame, at)
	}
	var bank uint16
	if int(vl) >= len(n.routes) || !n.routes[vl].lasting {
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

// Lose implements Runner. The node's replicas go silent until they have a state
// from their peers, since their own may part from it. Its sensors and actuators carry on.
func (n *Node) Lose() {
	for _, r := range n.replicas {
		r.lose()
	}
	for _, s := range n.services {
		s.Lose()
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
