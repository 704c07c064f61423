// Package witness looks for a case in which a plan's timing really fails. It moves single
// frames through the model of the wire, so that each delay it reports is one that can occur.
// The delay analysis bounds delays from above; this package bounds their worst case from below.
package witness

import (
	"cmp"
	"time"

	"github.com/xtplan/xtplan/internal/contract/tablewalk"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/planner/plan"
)

// picoseconds keeps the time of a frame on a fast cable exact.
type picoseconds int64

// longestReplay keeps every instant within an int64, with room for the queues to drain.
const longestReplay = 24 * time.Hour

func toPicoseconds(d time.Duration) picoseconds { return picoseconds(d) * 1000 }

// duration rounds down, so that no reported delay is above the true one.
func (t picoseconds) duration() time.Duration { return time.Duration(t / 1000) }

// frame is one frame that a node releases on one channel, and what became of it.
type frame struct {
	channel int // index into the plan's channels
	at      time.Duration
	bytes   int // with the checksum

	// entered is when the first switch admitted it, if it did.
	entered  time.Duration
	admitted bool
	// arrived is when its first copy reached each destination.
	arrived map[string]time.Duration
	passed  map[*tablewalk.Visit]bool // where a switch that drops duplicates has seen it
}

// Search replays cases of one plan, whose tables must be free of loops.
type Search struct {
	plan   *plan.Plan
	fifo   bool
	model  *wire.Model
	index  *tablewalk.Index
	routes map[int]*tablewalk.Route // by channel, once it is needed
	// stepsLeft is how many more passages of a frame over a cable may be replayed.
	stepsLeft int
	overflow  *Overflow

	channelsByTask, channelsByFlow map[string][]int
}

// maxSteps bounds a whole search to a few tenths of a second, whatever the plan.
const maxSteps = 300_000

// NewSearch prepares a search. With fifo, the ports ignore priorities.
func NewSearch(p *plan.Plan, fifo bool) *Search {
	s := &Search{
		plan: p, fifo: fifo, model: wire.NewModel(p.Topology), index: tablewalk.NewIndex(p, tablewalk.Options{}),
		routes: map[int]*tablewalk.Route{}, stepsLeft: maxSteps,
		channelsByTask: map[string][]int{}, channelsByFlow: map[string][]int{},
	}
	for i, c := range p.Channels {
		s.channelsByTask[c.Task] = append(s.channelsByTask[c.Task], i)
		s.channelsByFlow[c.Flow] = append(s.channelsByFlow[c.Flow], i)
	}
	return s
}

// Overflow is a switch's port that dropped a frame because its buffer was full.
type Overflow struct{ From, To string }

// Overflow returns the first port that overflowed in any case so far, or nil. Only a buffer whose
// size the topology states can: a case does not rest on an assumed size.
func (s *Search) Overflow() *Overflow { return s.overflow }

func (s *Search) route(channel int) *tablewalk.Route {
	if s.routes[channel] == nil {
		s.routes[channel] = s.index.Walk(&s.plan.Channels[channel])
	}
	return s.routes[channel]
}

// replay runs one case, and fills in what became of its frames. It reports false, and
// does nothing, if the case needs more than half of the steps that are left.
func (s *Search) replay(frames []*frame) bool {
	if s.stepsLeft < maxSteps/100 {
		return false
	}
	var steps float64
	for _, f := range frames {
		for _, hop := range s.route(f.channel).Hops {
			steps += hop.Copies
		}
		if steps > float64(s.stepsLeft/2) || f.at.Abs() > longestReplay {
			s.stepsLeft -= min(s.stepsLeft, int(min(steps, maxSteps))/16) // counting was work too
			return false
		}
	}
	s.stepsLeft -= int(steps)
	r := &replay{Search: s, ports: map[*tablewalk.Cable]*port{}, bucketFull: map[int]picoseconds{}}
	for _, f := range frames {
		f.arrived = map[string]time.Duration{}
		if hops := s.route(f.channel).Hops; len(hops) > 0 {
			r.schedule(toPicoseconds(f.at), queued, copyOf{f, hops[0]})
		}
	}
	r.run()
	return true
}

// copyOf is one copy of a frame, on one hop.
type copyOf struct {
	*frame
	hop *tablewalk.Hop
}

type port struct {
	wire.Port
	waiting [wire.Priorities][]copyOf
	busy    bool
	held    int // bytes
}

type step uint8

const (
	queued  step = iota // the copy joins its port's queue
	sent                // its last bit leaves the port
	arrived             // its last bit reaches the other end
)

type event struct {
	at    picoseconds
	order int // events at one time happen in the order in which they were scheduled
	step  step
	copyOf
}

func (e *event) before(other *event) bool {
	return e.at < other.at || e.at == other.at && e.order < other.order
}

// events is a binary heap. Package container/heap would allocate for each event.
type events []event

func (h *events) push(e event) {
	*h = append(*h, e)
	all := *h
	for i := len(all) - 1; i > 0 && all[i].before(&all[(i-1)/2]); i = (i - 1) / 2 {
		all[i], all[(i-1)/2] = all[(i-1)/2], all[i]
	}
}

func (h *events) pop() event {
	all, first := *h, (*h)[0]
	all[0] = all[len(all)-1]
	all = all[:len(all)-1]
	for i, child := 0, 1; child < len(all); i, child = child, 2*child+1 {
		if child+1 < len(all) && all[child+1].before(&all[child]) {
			child++
		}
		if !all[child].before(&all[i]) {
			break
		}
		all[i], all[child] = all[child], all[i]
	}
	*h = all
	return first
}

// replay is one case under way. Every switch holds every frame for its full latency.
type replay struct {
	*Search
	now        picoseconds
	events     events
	scheduled  int
	ports      map[*tablewalk.Cable]*port
	bucketFull map[int]picoseconds // by channel: when its policer has all its tokens again
}

func (r *replay) schedule(at picoseconds, what step, c copyOf) {
	r.scheduled++
	r.events.push(event{at, r.scheduled, what, c})
}

func (r *replay) port(cable *tablewalk.Cable) *port {
	if r.ports[cable] == nil {
		r.ports[cable] = &port{Port: r.model.Port(cable.From, cable.To)}
	}
	return r.ports[cable]
}

func (r *replay) run() {
	for len(r.events) > 0 {
		e := r.events.pop()
		r.now = e.at
		switch p := r.port(e.hop.Cable); e.step {
		case queued:
			priority := 0
			if c := &r.plan.Channels[e.channel]; !r.fifo {
				priority = r.model.Priority(c.Task, c.Flow)
			}
			p.waiting[priority] = append(p.waiting[priority], e.copyOf)
			r.sendNext(p)
		case sent:
			p.busy = false
			p.held -= e.bytes
			r.schedule(r.now+toPicoseconds(p.Propagation), arrived, e.copyOf)
			r.sendNext(p)
		case arrived:
			r.arrive(e.copyOf)
		}
	}
}

func (r *replay) sendNext(p *port) {
	for priority := wire.Priorities - 1; priority >= 0 && !p.busy; priority-- {
		if queue := p.waiting[priority]; len(queue) > 0 {
			p.waiting[priority], p.busy = queue[1:], true
			r.schedule(r.now+wireTime(queue[0].bytes, p.Rate), sent, queue[0])
		}
	}
}

func wireTime(bytes int, rate int64) picoseconds {
	return picoseconds(int64(bytes+afdx.WireExtra) * 8e12 / rate)
}

func (r *replay) arrive(c copyOf) {
	visit := c.hop.To
	switch {
	case visit == nil:
		if _, earlier := c.arrived[c.hop.Cable.To]; !earlier {
			c.arrived[c.hop.Cable.To] = r.now.duration()
		}
		return
	case c.hop.From == nil && !r.admit(c.frame), c.passed[visit]:
		return
	case visit.DropsDuplicates && c.passed == nil:
		c.passed = map[*tablewalk.Visit]bool{visit: true}
	case visit.DropsDuplicates:
		c.passed[visit] = true
	}
	for _, hop := range visit.Out {
		switch p := r.port(hop.Cable); {
		case p.Passive:
			r.schedule(r.now, arrived, copyOf{c.frame, hop})
		case p.held+c.bytes > p.BufferBytes && wire.StatesBuffer(r.plan.Topology, hop.Cable.From):
			r.overflow = cmp.Or(r.overflow, &Overflow{hop.Cable.From, hop.Cable.To})
		default:
			p.held += c.bytes
			r.schedule(r.now+toPicoseconds(p.Latency), queued, copyOf{c.frame, hop})
		}
	}
}

// admit applies the entry rule's policer, whose bucket starts full.
func (r *replay) admit(f *frame) bool {
	if police := r.route(f.channel).Entry.Police; police != nil {
		full, used := r.bucketFull[f.channel]
		if !used {
			full = r.now
		}
		interval := toPicoseconds(min(police.Interval, longestReplay))
		full = max(full, r.now) + interval
		if f.bytes > police.MaxFrame || (full-r.now+interval-1)/interval > picoseconds(police.Burst) ||
			full > toPicoseconds(8*longestReplay) {
			return false
		}
		r.bucketFull[f.channel] = full
	}
	f.entered, f.admitted = r.now.duration(), true
	return true
}
