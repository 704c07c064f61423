package netcalc_test

import (
	"cmp"
	"container/heap"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/frame/fragment"
	"github.com/xtplan/xtplan/planner/plan"
	"github.com/xtplan/xtplan/planner/topology"
)

// This file moves single frames through a plan's tables and store-and-forward
// queues. It does not use arrival curves, and shares no code with the analysis.

type frame struct {
	worst            map[string]time.Duration // of its sender, by destination
	vl               uint16
	passed           map[string]bool // where switches that drop duplicates have let a copy through
	bytes            int64           // on the wire
	highPriority     bool
	released, queued time.Duration
}

type simPort struct {
	to                            string
	perByte, latency, propagation time.Duration
	passive, busy                 bool
	ready                         time.Duration // of the last frame to pass the latency
	highPriority, lowPriority     []frame
	rules                         map[uint16]plan.Rule // of the far end
	onward                        map[int]*simPort
	full                          map[uint16]time.Duration // the time at which each policer's bucket is full

	held, mostHeld int64
	longest        time.Duration
}

type event struct {
	at  time.Duration
	tie uint64
	do  func()
}

type eventQueue []event

func (a eventQueue) Len() int { return len(a) }
func (a eventQueue) Less(i, j int) bool {
	return a[i].at < a[j].at || a[i].at == a[j].at && a[i].tie < a[j].tie
}
func (a eventQueue) Swap(i, j int) { a[i], a[j] = a[j], a[i] }
func (a *eventQueue) Push(e any)   { *a = append(*a, e.(event)) }
func (a *eventQueue) Pop() any {
	last := (*a)[len(*a)-1]
	*a = (*a)[:len(*a)-1]
	return last
}

type queues struct {
	*rand.Rand
	netcalc.Options
	aligned    bool // all send at once, their longest frames, through the longest latencies
	now        time.Duration
	eventQueue eventQueue
	serial     uint64
	frames     int
	ports      map[[2]string]*simPort
	worst      map[[3]string]map[string]time.Duration // by name, kind and source
}

func simulate(p *plan.Plan, opts netcalc.Options, aligned bool, rng *rand.Rand) *queues {
	q := &queues{Rand: rng, Options: opts, aligned: aligned,
		ports: map[[2]string]*simPort{}, worst: map[[3]string]map[string]time.Duration{}}
	q.build(p)
	for _, i := range q.Perm(len(p.Channels)) {
		q.start(p, &p.Channels[i])
	}
	for len(q.eventQueue) > 0 {
		e := heap.Pop(&q.eventQueue).(event)
		q.now = e.at
		e.do()
	}
	return q
}

func (q *queues) babble() bool { return q.Senders == netcalc.AllBabble }

func (q *queues) at(t time.Duration, do func()) {
	q.serial++
	heap.Push(&q.eventQueue, event{t, q.serial, do})
}

func (q *queues) build(p *plan.Plan) {
	net := &p.Topology.Network
	for _, s := range p.Switches {
		here := s.Name[:len(s.Name)-2]
		onward := map[int]*simPort{}
		for _, port := range s.Ports {
			rate, propagation := net.Rate, time.Duration(0)
			for _, n := range p.Topology.Nodes {
				if n.Name == port.Peer {
					rate = n.Rate
				}
			}
			for _, l := range net.Links {
				there, _, _ := strings.Cut(port.Peer, "@")
				if l.Between == [2]string{here, there} || l.Between == [2]string{there, here} {
					rate, propagation = l.Rate, l.Propagation
				}
			}
			out := q.simPort(s.Name, port.Peer)
			in := q.simPort(port.Peer, s.Name)
			out.perByte = time.Duration(8e9 / rate)
			out.propagation = propagation
			out.latency = net.SwitchLatency
			out.passive = slices.Contains(net.Passive, here)
			in.perByte = out.perByte
			in.onward = onward
			onward[port.Port] = out
			for _, r := range s.Rules {
				if r.In == port.Port {
					in.rules[r.VL] = r
				}
			}
		}
	}
}

func (q *queues) simPort(from, to string) *simPort {
	if q.ports[[2]string{from, to}] == nil {
		q.ports[[2]string{from, to}] = &simPort{
			to: to, rules: map[uint16]plan.Rule{}, full: map[uint16]time.Duration{},
		}
	}
	return q.ports[[2]string{from, to}]
}

// upTo draws a duration from 0 to most. It favours the two ends, where the worst cases lie.
func (q *queues) upTo(most time.Duration) time.Duration {
	return []time.Duration{0, most, time.Duration(q.Int64N(int64(most) + 1))}[q.IntN(3)]
}

func (q *queues) start(p *plan.Plan, c *plan.Channel) {
	const length = 8 * time.Millisecond
	node := p.Topology.Nodes[slices.IndexFunc(p.Topology.Nodes, func(n topology.Node) bool {
		return n.Name == c.Source
	})]
	uplink := q.simPort(c.Source, node.Position+"@"+c.Plane)
	key := [3]string{c.Task + c.Flow, string(c.Kind), c.Source}
	if q.worst[key] == nil {
		q.worst[key] = map[string]time.Duration{}
	}
	f := frame{worst: q.worst[key], vl: c.VL}
	release := func(at time.Duration, bytes int) {
		f := f
		f.bytes = int64(bytes + 20)
		f.released = at
		f.passed = map[string]bool{}
		q.at(at, func() {
			q.frames++
			q.enter(uplink, f)
		})
	}
	for _, flow := range p.Topology.Flows {
		if flow.Name != c.Flow {
			continue
		}
		f.highPriority = flow.Priority == topology.High && !q.FIFO
		for due := -flow.Jitter; q.aligned && due < length; due += flow.BAG {
			release(max(due, 0), flow.MaxFrame)
		}
		for due := q.upTo(flow.BAG); !q.aligned && due < length; due += flow.BAG {
			release(due+q.upTo(flow.Jitter), flow.MaxFrame-q.IntN(2)*q.IntN(flow.MaxFrame-63))
		}
	}
	for _, t := range p.Tasks {
		for _, r := range t.Rounds {
			for cycle := time.Duration(0); t.Name == c.Task && r.Kind == c.Kind && cycle < 2; cycle++ {
				at := cycle*t.Period + t.Offset + r.Send.From + q.upTo(r.Send.To-r.Send.From)
				if q.aligned { // the first round of this kind meets the flows' first frames
					at = cycle*t.Period + r.Send.From - t.Round(c.Kind).Send.From
				}
				for i := range fragment.Fragments(r.Bytes) {
					release(at, fragment.FrameSize(r.Bytes, i)+4)
				}
			}
		}
	}
	if police := uplink.rules[c.VL].Police; q.babble() {
		for range police.Burst + 1 {
			release(0, police.MaxFrame)
		}
	}
}

func (q *queues) enter(o *simPort, f frame) {
	if o.passive {
		q.arrive(o, f)
		return
	}
	f.queued, o.held = q.now, o.held+f.bytes
	o.mostHeld = max(o.mostHeld, o.held)
	latency := o.latency
	if !q.aligned {
		latency = q.upTo(latency)
	}
	o.ready = max(o.ready, q.now+latency)
	q.at(o.ready, func() {
		if f.highPriority {
			o.highPriority = append(o.highPriority, f)
		} else {
			o.lowPriority = append(o.lowPriority, f)
		}
		q.transmit(o)
	})
}

func (q *queues) transmit(o *simPort) {
	line := &o.highPriority
	if len(*line) == 0 {
		line = &o.lowPriority
	}
	if o.busy || len(*line) == 0 {
		return
	}
	f := (*line)[0]
	*line, o.busy = (*line)[1:], true
	q.at(q.now+time.Duration(f.bytes)*o.perByte, func() {
		o.busy = false
		o.held -= f.bytes
		o.longest = max(o.longest, q.now+o.propagation-f.queued)
		q.at(q.now+o.propagation, func() { q.arrive(o, f) })
		q.transmit(o)
	})
}

func (q *queues) arrive(over *simPort, f frame) {
	if over.onward == nil {
		f.worst[over.to] = max(f.worst[over.to], q.now-f.released)
		return
	}
	rule := over.rules[f.vl]
	if p := rule.Police; p != nil && q.babble() {
		full := max(over.full[f.vl], q.now) + p.Interval
		if full-q.now > time.Duration(p.Burst)*p.Interval {
			return
		}
		over.full[f.vl] = full
	}
	f.vl = cmp.Or(rule.SetVL, f.vl)
	if way := fmt.Sprint(over.to, f.vl, rule.Out); rule.Once > 0 && !q.babble() {
		if f.passed[way] {
			return
		}
		f.passed[way] = true
	}
	for _, port := range rule.Out {
		q.enter(over.onward[port], f)
	}
}
