// Package service connects a service's state machine, on a node or a guard, to the network.
// It counts the cycles, paces and frames the machine's messages, and delivers the received
// ones. Like package node, it opens no socket and reads no clock.
package service

import (
	"math"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/servicespec"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// Never is the time of the next step when there is none.
const Never time.Duration = math.MaxInt64

// Machine is the state machine of a service. It identifies the service's pipes by their index.
// Cycles count periods from the TAI epoch.
type Machine interface {
	// Compose posts a cycle's messages. It is called once in each cycle, unless the host
	// wakes only after the cycle is over.
	Compose(cycle int64, out Outbox)
	// Receive handles a message, which is valid only during the call. A message on an ordered
	// pipe is delivered just before Close, padded with zeros to the pipe's size. Other messages
	// are delivered as they arrive, at most once, and possibly out of order.
	Receive(pipe int, message []byte)
	// Close is called in every cycle, after the cycle's receive window has closed.
	Close(cycle int64)
}

// Message is what a machine sends.
type Message struct {
	Pipe int
	Data []byte
	// Skip and Delay are zero except for injected faults. Bit p of Skip omits plane p.
	Skip  uint
	Delay time.Duration
}

// Outbox queues messages for sending. It keeps no reference to their data.
type Outbox interface {
	// Post returns false if the message is too long, or if the pipe's queue already
	// holds a full period's messages.
	Post(m Message) bool
}

// Host is the clock and network that a fabric gives an endpoint.
type Host interface {
	Now() time.Duration
	Send(plane int, frame []byte)
}

// Config selects one participant of one service, and connects it to a fabric.
type Config struct {
	Plan    *plan.Plan
	Index   int                  // the index among the plan's services
	Service *servicespec.Service // the spec of the service with that index
	Name    string               // the name of the node or guard
	Host    Host
	Machine Machine
	// The endpoint takes part in the cycles that lie entirely between From and Until.
	From, Until time.Duration
	// Phase is the offset in each cycle at which Compose is called. It must be 0 for an
	// endpoint that sends on an ordered pipe.
	Phase time.Duration
	// Missed, if set, is called when this endpoint may have missed an ordered message that others
	// received. Source is the sender of a message that arrived too late, or "" if frames were lost.
	Missed func(source string)
}

// Endpoint runs one participant of one service. It implements node.Runner.
type Endpoint struct {
	cfg              Config
	timing           *plan.Service
	number           uint16 // the node's number in the source address
	senders          []*pipeSender
	orderedReceivers []*pipeReceiver           // only those of ordered pipes
	senderByPipe     []*pipeSender             // nil for pipes that others send on
	channelByVL      map[uint16]inboundChannel // by virtual-link id

	nextComposeCycle int64 // the next cycle to compose
	nextCloseCycle   int64 // the next cycle whose window closes
	endCycle         int64 // the first cycle in which the endpoint no longer takes part
	frame            [afdx.MaxFrame]byte
}

// FirstCycle returns the first cycle whose receive window opens at or after from.
func FirstCycle(timing *plan.Service, from time.Duration) int64 {
	return int64((from - timing.Receive.From + timing.Period - 1) / timing.Period)
}

// New creates an endpoint, and looks up the channels of its pipes in the plan.
func New(cfg Config) *Endpoint {
	e := &Endpoint{
		cfg:          cfg,
		timing:       &cfg.Plan.Services[cfg.Index],
		channelByVL:  map[uint16]inboundChannel{},
		senderByPipe: make([]*pipeSender, len(cfg.Service.Pipes)),
	}
	nodeIndex := slices.IndexFunc(cfg.Plan.Topology.Nodes, func(n topology.Node) bool { return n.Name == cfg.Name })
	e.number = uint16(nodeIndex + 1)
	e.nextComposeCycle = FirstCycle(e.timing, cfg.From)
	e.nextCloseCycle, e.endCycle = e.nextComposeCycle, int64(cfg.Until/e.timing.Period)
	channels := map[[2]string][]*plan.Channel{}
	for i := range cfg.Plan.Channels {
		c := &cfg.Plan.Channels[i]
		if c.Pipe != "" && (c.Source == cfg.Name || slices.Contains(c.Destinations, cfg.Name)) {
			channels[[2]string{c.Pipe, c.Source}] = append(channels[[2]string{c.Pipe, c.Source}], c)
		}
	}
	for i := range cfg.Service.Pipes {
		p := &cfg.Service.Pipes[i]
		pipeChannels := channels[[2]string{cfg.Service.Label(p), p.Source}]
		if p.Source == cfg.Name {
			e.addSender(i, pipeChannels)
		}
		if slices.Contains(p.Destinations, cfg.Name) {
			e.addReceiver(i, pipeChannels)
		}
	}
	return e
}

func (e *Endpoint) start(cycle int64) time.Duration { return time.Duration(cycle) * e.timing.Period }

// at returns the time at an offset into a cycle, or Never if the endpoint has stopped by then.
func (e *Endpoint) at(cycle int64, offset time.Duration) time.Duration {
	if cycle >= e.endCycle {
		return Never
	}
	return e.start(cycle) + offset
}

// Next returns the time of the next step, or Never.
func (e *Endpoint) Next() time.Duration {
	next := min(e.at(e.nextComposeCycle, e.cfg.Phase), e.at(e.nextCloseCycle, e.timing.Receive.To))
	for _, sender := range e.senders {
		next = min(next, sender.due())
	}
	return next
}

// Advance runs every step that is due at or before until.
func (e *Endpoint) Advance(until time.Duration) {
	for due := e.Next(); due <= until && due != Never; due = e.Next() {
		switch due {
		case e.at(e.nextComposeCycle, e.cfg.Phase):
			e.nextComposeCycle++
			if e.cfg.Host.Now() < due+e.timing.Period {
				e.cfg.Machine.Compose(e.nextComposeCycle-1, e)
			}
		case e.at(e.nextCloseCycle, e.timing.Receive.To):
			e.closeWindow()
		default:
			for _, sender := range e.senders {
				if sender.due() == due {
					e.transmit(sender, due)
				}
			}
		}
	}
}

// NotifyFramesLost reports that the host dropped received frames. The open window may then hold
// fewer messages than on other nodes, so it is treated as empty.
func (e *Endpoint) NotifyFramesLost() {
	for _, in := range e.orderedReceivers {
		in.framesLost = true
	}
	if len(e.orderedReceivers) > 0 && e.cfg.Missed != nil {
		e.cfg.Missed("")
	}
}

// Close implements node.Runner. An endpoint holds no resources.
func (*Endpoint) Close() {}
