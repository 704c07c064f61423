package netcalc

import (
	"math"
	"slices"

	"github.com/xtplan/xtplan/internal/planning/linkload"
	"github.com/xtplan/xtplan/planner/plan"
)

// The bounds of solve let every round of every task collide. This file gives each round
// bounds of its own, from the rounds that can be in the network at the same time as it.
//
// The times at which a round is in the network depend on its delays, and its delays on those
// times. So the delays d rise from zero until F(d) ≤ d, where F recomputes them. That proves
// them: the first frame ever to exceed its delay would have met only traffic that had kept to
// d until then, and so it would have kept to F(d).

const (
	// maxOffsetWork bounds all passes together, to seconds. A network that needs more keeps the bounds of solve.
	maxOffsetWork = 30_000_000
	// minOffsetPasses saves the work on a network so large that its delays would seldom settle within that bound.
	minOffsetPasses = 8
	// maxOffsetPasses is never reached by delays that settle, since their overshoot doubles every few passes.
	maxOffsetPasses                 = 64
	firstOvershoot, overshootGrowth = 1e-4, 1.25
)

// queueOfRound is an index into the rounds, and one into that round's queues.
type queueOfRound struct{ round, index int }

// tightenByOffsets lowers the rounds' delays, and reports whether it could.
func (n *network) tightenByOffsets(rounds []*round) bool {
	passes := min(maxOffsetPasses, maxOffsetWork/max(1, offsetWork(rounds)))
	if passes < minOffsetPasses {
		return false
	}
	var queues []*queue
	busy, users := map[*queue]float64{}, map[*queue][]queueOfRound{}
	next := make([][]float64, len(rounds))
	for i, r := range rounds {
		next[i] = make([]float64, len(r.queues))
		for j, q := range r.queues {
			users[q] = append(users[q], queueOfRound{i, j})
			if _, known := busy[q]; !known {
				queues = append(queues, q)
				ahead := n.arrivals(Shaped, q.port, from(q.priority))
				ahead.start += q.port.longestFrameBelow(q.priority)
				busy[q] = busyPeriod(ahead, q.port.rate, q.port.latency)
			}
		}
	}
	setDelays(rounds, func(int, int, *queue) float64 { return 0 })
	overshoot := firstOvershoot
	for range passes {
		rising := false
		for _, q := range queues { // The rounds of one queue read the same visits, which then stay in the cache.
			for _, at := range users[q] {
				r := rounds[at.round]
				next[at.round][at.index] = min(q.delay, n.roundBound(r, q, busy[q]))
				rising = rising || next[at.round][at.index] > r.delays[q]
			}
		}
		if !rising {
			setDelays(rounds, func(i, j int, _ *queue) float64 { return next[i][j] })
			return true
		}
		setDelays(rounds, func(i, j int, q *queue) float64 {
			if next[i][j] <= rounds[i].delays[q] {
				return rounds[i].delays[q]
			}
			return min(q.delay, next[i][j]*(1+overshoot))
		})
		overshoot *= overshootGrowth
	}
	setDelays(rounds, func(_, _ int, q *queue) float64 { return q.delay })
	return false
}

func setDelays(rounds []*round, delay func(round, index int, q *queue) float64) {
	for i, r := range rounds {
		for j, q := range r.queues {
			r.delays[q] = delay(i, j, q)
		}
		r.update()
	}
}

// offsetWork counts the pairs of a round and another round's visit that one pass examines.
func offsetWork(rounds []*round) (work int) {
	byPort := map[*port]int{}
	for _, r := range rounds {
		for _, q := range r.queues {
			if _, known := byPort[q.port]; !known {
				for _, in := range q.port.inputs {
					for _, v := range in.visits {
						byPort[q.port] += max(1, len(v.route.rounds))
					}
				}
			}
			work += byPort[q.port]
		}
	}
	return work
}

// meetings returns the most cycles of another round that can be in the network during one
// cycle of r, or in the given time before it. Over all cycles, the starts of two tasks lie
// apart by their offsets plus every multiple of the greatest common divisor of their periods.
func (r *round) meetings(other *round, before float64) float64 {
	low, high := r.start-before-other.end, r.end-other.start // the shifts of other that make the two overlap
	if high-low == infinite {
		return infinite
	}
	step := float64(r.task.Period)
	if other.task.Period != r.task.Period {
		step = float64(gcd(int64(r.task.Period), int64(other.task.Period)))
	}
	shifts := math.Ceil(high/step) - math.Floor(low/step) - 1
	return max(0, min(shifts, math.Ceil((high-low)/float64(other.task.Period))))
}

func gcd(a, b int64) int64 {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// collidesWith reports whether a correct sender's frames on a route can be in the network together with r's.
func (r *round) collidesWith(route *route) bool {
	return route.rounds == nil ||
		slices.ContainsFunc(route.rounds, func(other *round) bool { return r.meetings(other, 0) > 0 })
}

// roundBound bounds the delay of a round's frames in one queue, whose busy periods are at most
// that long. A round that has ended can still matter, through the backlog of other traffic that
// it has left behind. Either every round counts that can share a busy period with this one, or
// only those that overlap it count, and with them whatever may be waiting when it starts.
func (n *network) roundBound(r *round, q *queue, busy float64) float64 {
	p := q.port
	if p.spec.Passive || linkload.Overloaded(p.loadPercent(q.priority)) {
		return q.delay
	}
	bound := func(at *view) float64 {
		ahead := n.roundArrivals(at, from(q.priority+1))
		ahead.start += p.longestFrameBelow(q.priority)
		return delayBound(n.roundArrivals(at, only(q.priority)), ahead, p.rate, p.latency)
	}
	backlogged := &view{round: r, port: p, backlogged: true}
	if busy == infinite {
		return bound(backlogged)
	}
	wide := &view{round: r, port: p, before: busy}
	best := bound(wide)
	if wide.metEarlierRound {
		best = min(best, bound(backlogged))
	}
	return best
}

// view is one round's view of the traffic at a port.
type view struct {
	round *round
	port  *port
	// before is how long before the round's start the other rounds still count.
	before float64
	// backlogged counts the frames that may be waiting at the port when the round starts.
	backlogged bool
	// metEarlierRound is set once a round has counted only because of before.
	metEarlierRound bool
}

// roundArrivals is like arrivals, for the traffic that can delay one round.
func (n *network) roundArrivals(at *view, priorities priorityRange) (c curve) {
	if !at.port.carries(priorities) {
		return c
	}
	var total bucket
	for _, in := range at.port.inputs {
		var load inputLoad
		for _, v := range in.visits {
			if !priorities.holds(v) {
				continue
			}
			correct := at.addCorrect(&load, v)
			total.add(correct)
			if v.mayBeFaulty() {
				faulty := at.faultyTraffic(v)
				load.frame = max(load.frame, faulty.frame)
				// A paced message adds less at first than its whole size, so that is not taken off here.
				n.inputExcess.add(v.route.suspect, faulty, load.unpaced)
				n.portExcess.add(v.route.suspect, faulty, correct)
				load.faultyWaiting = load.faultyWaiting || at.backlogged
			}
		}
		added := n.inputExcess.takeWorst()
		load.addBucket(added)
		if load.faultyWaiting {
			load.waiting = load.start
		}
		if load.sort(); in.cable != nil {
			load.curve = load.limit(bucket{burst: load.waiting + load.frame, rate: in.cable.rate})
		}
		c.addCurve(load.curve)
	}
	c.sort()
	total.add(n.portExcess.takeWorst())
	return c.limit(total)
}

// inputLoad collects the traffic of one input.
type inputLoad struct {
	curve
	frame float64 // the longest
	// waiting is how much may have arrived before the round started. The cable's rate does not limit that.
	waiting       float64
	faultyWaiting bool
	// unpaced is the part of the last visit's traffic that was added as a plain bucket.
	unpaced bucket
}

// wait is how long before the round's start a visit's frames may have come, and still be waiting.
func (at *view) wait(v *visit) float64 {
	if !at.backlogged {
		return 0
	}
	return at.port.queues[v.route.priority].delay
}

// faultyTraffic returns what a visit can add to the round's delay if its sender is faulty.
// A gate confines that to one message in each of the acceptance windows that the round meets.
func (at *view) faultyTraffic(v *visit) bucket {
	anyTime := v.faultyTraffic().after(at.wait(v))
	gate, rounds := v.route.gate, v.route.rounds
	if gate == nil || len(rounds) != 1 || !rounds[0].isWindowOf(gate) {
		return anyTime
	}
	windows := at.round.meetings(rounds[0], at.before)
	if windows == infinite {
		return anyTime
	}
	frame := v.route.admitted.frame
	return bucket{burst: windows * v.copies * float64(gate.Frames) * frame, frame: frame}
}

// isWindowOf reports whether the gate opens exactly when the round accepts stamps.
func (r *round) isWindowOf(g *plan.Gate) bool {
	return r.Accept != nil && g.Period == r.task.Period &&
		g.From == r.task.Offset+r.Accept.From && g.To == r.task.Offset+r.Accept.To
}

// addCorrect adds what a visit carries if its sender is correct, and returns a bucket that covers it.
func (at *view) addCorrect(load *inputLoad, v *visit) (sum bucket) {
	load.unpaced = bucket{}
	neverEnds := func(other *round) bool { return other.end == infinite || at.round.end == infinite }
	if v.route.rounds == nil || v.route.babbles && v.index >= 0 || slices.ContainsFunc(v.route.rounds, neverEnds) {
		sum = v.traffic().after(at.wait(v))
		load.addBucket(sum)
		load.frame = max(load.frame, sum.frame)
		load.unpaced = sum
		if at.backlogged {
			load.waiting += sum.burst
		}
		return sum
	}
	for _, other := range v.route.rounds {
		cycles := at.round.meetings(other, at.before)
		if cycles == 0 {
			continue
		}
		if !at.metEarlierRound && at.before > 0 {
			at.metEarlierRound = cycles > at.round.meetings(other, 0)
		}
		messages := cycles * max(1, v.correctCopies)
		whole := bucket{burst: messages * other.bits, frame: other.frame}
		sum.add(whole)
		load.frame = max(load.frame, other.frame)
		isItself := other == at.round && cycles == 1
		start := load.start
		if other.gaps == 0 {
			load.addBucket(whole)
			load.unpaced.add(whole)
		} else {
			paced := bucket{burst: messages * other.frame, rate: messages * other.frame / other.gap}
			load.addLimited(paced.after(at.jitter(other, v, isItself)), whole)
		}
		if at.backlogged && !isItself {
			load.waiting += load.start - start
		}
	}
	return sum
}

// jitter is how much closer together than fragment_gap a round's frames can have come at a visit.
func (at *view) jitter(r *round, v *visit, isItself bool) float64 {
	var jitter float64
	switch {
	case v.index >= 0:
		jitter = float64(r.Send.To-r.Send.From) - r.gaps + r.skew + r.lateEntry + r.elapsedAt(v)
	case isItself:
		// The sender's own lateness is allowed for apart from its queue: see Round.Send.
		return 0
	default:
		jitter = float64(r.Send.To-r.Send.From) - r.gaps + r.skew
	}
	if !isItself {
		jitter += at.wait(v)
	}
	return max(0, jitter)
}
