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
	vl       uint16
	bytes    int64 // on the wire
	priority int
	fragment int
	// faulty frames pass switches that drop duplicates, since their sender can make those forget them.
	faulty bool
	// stamp tells frames apart. The entry switch sets it, and entered.
	stamp                     int
	released, entered, queued time.Duration
	// onEntry, unless it is nil, hears of the policer's decision, and onArrival of each copy's arrival.
	onEntry   func(admitted bool)
	onArrival func(f frame, to string)
}

// stampSlot is where a switch that drops duplicates keeps the stamp of the last frame to leave that way.
type stampSlot struct {
	way      string
	fragment int
}

type simPort struct {
	to                            string
	perByte, latency, propagation time.Duration
	passive, busy                 bool
	ready                         time.Duration        // of the last frame to pass the latency
	waiting                       [8][]frame           // by priority
	rules                         map[uint16]plan.Rule // of the far end
	onward                        map[int]*simPort
	full                          map[uint16]time.Duration // the time at which each policer's bucket is full

	held, mostHeld     int64
	frames, mostFrames int64
	longest            time.Duration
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
	stamps     int
	lastStamps map[stampSlot]int
	ports      map[[2]string]*simPort
	worst      map[[3]string]map[string]time.Duration // by name, kind and source
}

func newQueues(p *plan.Plan, opts netcalc.Options, aligned bool, rng *rand.Rand) *queues {
	q := &queues{Rand: rng, Options: opts, aligned: aligned, lastStamps: map[stampSlot]int{},
		ports: map[[2]string]*simPort{}, worst: map[[3]string]map[string]time.Duration{}}
	q.build(p)
	return q
}

func simulate(p *plan.Plan, opts netcalc.Options, aligned bool, rng *rand.Rand) *queues {
	q := newQueues(p, opts, aligned, rng)
	for _, i := range q.Perm(len(p.Channels)) {
		q.start(p, &p.Channels[i])
	}
	q.run()
	return q
}

func (q *queues) run() {
	for len(q.eventQueue) > 0 {
		e := heap.Pop(&q.eventQueue).(event)
		q.now = e.at
		e.do()
	}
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

func (q *queues) uplink(p *plan.Plan, c *plan.Channel) *simPort {
	node := p.Topology.Nodes[slices.IndexFunc(p.Topology.Nodes, func(n topology.Node) bool {
		return n.Name == c.Source
	})]
	return q.simPort(c.Source, node.Position+"@"+c.Plane)
}

func (q *queues) priorityOf(p *plan.Plan, c *plan.Channel) (level int) {
	if q.FIFO {
		return 0
	}
	for _, flow := range p.Topology.Flows {
		if flow.Name == c.Flow {
			level = flow.Priority.Level()
		}
	}
	for _, task := range p.Topology.Tasks {
		if task.Name == c.Task {
			level = task.Priority.Level()
		}
	}
	return level
}

// release takes the frame's length with its checksum.
func (q *queues) release(uplink *simPort, f frame, at time.Duration, bytes int) {
	f.bytes = int64(bytes + 20)
	f.released = at
	q.at(at, func() {
		q.frames++
		q.enter(uplink, f)
	})
}

func (q *queues) start(p *plan.Plan, c *plan.Channel) {
	const length = 8 * time.Millisecond
	uplink := q.uplink(p, c)
	key := [3]string{c.Task + c.Flow, string(c.Kind), c.Source}
	if q.worst[key] == nil {
		q.worst[key] = map[string]time.Duration{}
	}
	worst := q.worst[key]
	f := frame{vl: c.VL, priority: q.priorityOf(p, c), faulty: q.babble()}
	f.onArrival = func(f frame, to string) { worst[to] = max(worst[to], q.now-f.released) }
	release := func(at time.Duration, bytes int) { q.release(uplink, f, at, bytes) }
	for _, flow := range p.Topology.Flows {
		if flow.Name != c.Flow {
			continue
		}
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
					f.fragment = i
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
	o.frames++
	o.mostFrames = max(o.mostFrames, o.frames)
	latency := o.latency
	if !q.aligned {
		latency = q.upTo(latency)
	}
	o.ready = max(o.ready, q.now+latency)
	q.at(o.ready, func() {
		o.waiting[f.priority] = append(o.waiting[f.priority], f)
		q.transmit(o)
	})
}

func (q *queues) transmit(o *simPort) {
	priority := len(o.waiting) - 1
	for priority > 0 && len(o.waiting[priority]) == 0 {
		priority--
	}
	line := &o.waiting[priority]
	if o.busy || len(*line) == 0 {
		return
	}
	f := (*line)[0]
	*line, o.busy = (*line)[1:], true
	q.at(q.now+time.Duration(f.bytes)*o.perByte, func() {
		o.busy = false
		o.held -= f.bytes
		o.frames--
		o.longest = max(o.longest, q.now+o.propagation-f.queued)
		q.at(q.now+o.propagation, func() { q.arrive(o, f) })
		q.transmit(o)
	})
}

func (q *queues) arrive(over *simPort, f frame) {
	if over.onward == nil {
		f.onArrival(f, over.to)
		return
	}
	rule := over.rules[f.vl]
	if rule.Police != nil {
		admitted := q.Senders == netcalc.AllCorrect || q.takeToken(over, rule)
		if f.onEntry != nil {
			f.onEntry(admitted)
		}
		if !admitted {
			return
		}
		q.stamps++
		f.stamp = q.stamps
		f.entered = q.now
	}
	f.vl = cmp.Or(rule.SetVL, f.vl)
	if rule.Once > 0 && !f.faulty {
		slot := stampSlot{fmt.Sprint(over.to, f.vl, rule.Out), f.fragment}
		if q.lastStamps[slot] == f.stamp {
			return
		}
		q.lastStamps[slot] = f.stamp
	}
	for _, port := range rule.Out {
		q.enter(over.onward[port], f)
	}
}

func (q *queues) takeToken(over *simPort, rule plan.Rule) bool {
	full := max(over.full[rule.VL], q.now) + rule.Police.Interval
	if full-q.now > time.Duration(rule.Police.Burst)*rule.Police.Interval {
		return false
	}
	over.full[rule.VL] = full
	return true
}
