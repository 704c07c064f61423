// Package service runs one node's or guard's end of a service: it keeps the
// cycles, paces and frames what a state machine sends, and hands it what arrives.
// Like package node, it owns no socket and no clock.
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

// Machine is a protocol on a service's pipes, which it knows by their index.
// Cycles count periods from the TAI epoch.
type Machine interface {
	// Compose comes once in each cycle, unless that is over before the host wakes.
	Compose(cycle int64, out Outbox)
	// Hear takes a message that is only lent. One on an ordered pipe comes just
	// before Close, padded with zeros to the pipe's size. Others come as they
	// arrive, at most once, and not always in order.
	Hear(pipe int, message []byte)
	// Close comes in every cycle, when its window has closed.
	Close(cycle int64)
}

// Message is what a machine sends.
type Message struct {
	Pipe int
	Data []byte
	// A correct node leaves these zero. Bit p of Skip leaves out plane p.
	Skip  uint
	Delay time.Duration
}

// Outbox takes messages, and keeps no reference to their data.
type Outbox interface {
	// Post reports false if the message is too long, or the pipe has a period's
	// worth waiting.
	Post(m Message) bool
}

// Host is the fabric under an endpoint.
type Host interface {
	Now() time.Duration
	Send(plane int, frame []byte)
}

// Config says which end to be.
type Config struct {
	Plan    *plan.Plan
	Index   int                  // among the plan's services
	Service *servicespec.Service // that one, as its topology describes it
	Name    string
	Host    Host
	Machine Machine
	// It takes part in the cycles that lie wholly between From and Until.
	From, Until time.Duration
	// Phase is when in a cycle it composes. One that sends on an ordered pipe has 0.
	Phase time.Duration
	// Missed, if set, is told when a window may have held less here than at other
	// nodes: the source whose message came too late, or "" if frames were lost.
	Missed func(source string)
}

// Endpoint is a node.Runner for one service.
type Endpoint struct {
	cfg     Config
	timing  *plan.Service
	number  uint16 // of the node, for the source address
	outlets []*outlet
	inlets  []*inlet
	byPipe  []*outlet
	byID    map[uint16]arrival

	composing, closing, end int64 // cycles: the next of each, and the first that it has no part in
	frame                   [afdx.MaxFrame]byte
}

// First is the first cycle whose window opens at that instant or later.
func First(timing *plan.Service, from time.Duration) int64 {
	return int64((from - timing.Receive.From + timing.Period - 1) / timing.Period)
}

// New finds the endpoint's channels.
func New(cfg Config) *Endpoint {
	e := &Endpoint{
		cfg:    cfg,
		timing: &cfg.Plan.Services[cfg.Index],
		byID:   map[uint16]arrival{},
		byPipe: make([]*outlet, len(cfg.Service.Pipes)),
	}
	e.number = uint16(slices.IndexFunc(cfg.Plan.Topology.Nodes, func(n topology.Node) bool {
		return n.Name == cfg.Name
	}) + 1)
	e.composing = First(e.timing, cfg.From)
	e.closing, e.end = e.composing, int64(cfg.Until/e.timing.Period)
	channels := map[[2]string][]*plan.Channel{}
	for i := range cfg.Plan.Channels {
		c := &cfg.Plan.Channels[i]
		if c.Pipe != "" && (c.Source == cfg.Name || slices.Contains(c.Destinations, cfg.Name)) {
			channels[[2]string{c.Pipe, c.Source}] = append(channels[[2]string{c.Pipe, c.Source}], c)
		}
	}
	for i := range cfg.Service.Pipes {
		p := &cfg.Service.Pipes[i]
		mine := channels[[2]string{cfg.Service.Label(p), p.Source}]
		if p.Source == cfg.Name {
			e.addOutlet(i, mine)
		}
		if slices.Contains(p.Destinations, cfg.Name) {
			e.addInlet(i, mine)
		}
	}
	return e
}

func (e *Endpoint) start(cycle int64) time.Duration { return time.Duration(cycle) * e.timing.Period }

func (e *Endpoint) at(cycle int64, offset time.Duration) time.Duration {
	if cycle >= e.end {
		return Never
	}
	return e.start(cycle) + offset
}

// Next is when Advance next has work.
func (e *Endpoint) Next() time.Duration {
	next := min(e.at(e.composing, e.cfg.Phase), e.at(e.closing, e.timing.Receive.To))
	for _, o := range e.outlets {
		next = min(next, o.due())
	}
	return next
}

// Advance takes every step that is due by then.
func (e *Endpoint) Advance(until time.Duration) {
	for due := e.Next(); due <= until && due != Never; due = e.Next() {
		switch due {
		case e.at(e.composing, e.cfg.Phase):
			if e.composing++; e.cfg.Host.Now() < due+e.timing.Period {
				e.cfg.Machine.Compose(e.composing-1, e)
			}
		case e.at(e.closing, e.timing.Receive.To):
			e.close()
		default:
			for _, o := range e.outlets {
				if o.due() == due {
					e.transmit(o, due)
				}
			}
		}
	}
}

// Lose says that frames were lost on their way from the cable. The open window
// may then hold less than other nodes' do, and so counts as empty.
func (e *Endpoint) Lose() {
	for _, in := range e.inlets {
		in.spoiled = true
	}
	if len(e.inlets) > 0 && e.cfg.Missed != nil {
		e.cfg.Missed("")
	}
}

// Close has nothing to release.
func (*Endpoint) Close() {}
