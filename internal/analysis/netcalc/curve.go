package netcalc

import (
	"cmp"
	"slices"
)

// curve is concave and piecewise linear: the most bits that can arrive in a
// given time. The zero value is no traffic.
type curve struct {
	start, slope float64
	knees        []knee // by time
}

// knee is a time at which the slope drops.
type knee struct{ at, drop float64 }

// arrivals bounds what reaches the queues. Under Shaped, a cable delivers no
// more in a time t than its rate × t and one frame: the one that was already
// under way, as a frame counts only when it is whole.
func arrivals(method Method, queues ...*queue) (c curve) {
	for _, q := range queues {
		if q == nil {
			continue
		}
		for i := range q.inputs {
			c.add(method, &q.inputs[i])
		}
	}
	slices.SortFunc(c.knees, func(a, b knee) int { return cmp.Compare(a.at, b.at) })
	return c
}

func (c *curve) add(method Method, in *input) {
	var burst float64
	for _, v := range in.visits {
		burst += v.burst
	}
	if method == TFA || in.cable == nil {
		c.start, c.slope = c.start+burst, c.slope+in.rate
		return
	}
	c.start = c.start + in.frame
	c.slope = c.slope + in.cable.rate
	if spare := in.cable.rate - in.rate; spare > 0 && burst < infinite {
		c.knees = append(c.knees, knee{(burst - in.frame) / spare, spare})
	}
}

// nextKnee is infinite on the last piece.
func (c *curve) nextKnee() float64 {
	if len(c.knees) == 0 {
		return infinite
	}
	return c.knees[0].at
}

func (c *curve) passKnee() { c.slope, c.knees = c.slope-c.knees[0].drop, c.knees[1:] }

// noise is the share of a port's rate by which sums of slopes may be off.
const noise = 1e-11

// wait is the largest horizontal distance from own to the service that a port
// has left for it: rate × (u − latency) − ahead(u) by the time u. That service is
// convex, so the distance grows until it climbs as steeply as own.
func wait(own, ahead curve, rate, latency float64) float64 {
	owed := own.start + ahead.start + rate*latency // at u, for what has arrived by t
	if owed == infinite {
		return infinite
	}
	var t, u float64
	for {
		spare := rate - ahead.slope
		if spare > noise*rate && owed <= spare*(ahead.nextKnee()-u) {
			u += owed / spare
			break
		}
		if len(ahead.knees) == 0 {
			return infinite
		}
		owed = owed - spare*(ahead.nextKnee()-u)
		u = ahead.nextKnee()
		ahead.passKnee()
	}
	for own.slope+ahead.slope > rate*(1+noise) {
		stretch := own.slope / (rate - ahead.slope) // of u, for each unit of t
		switch dt, du := own.nextKnee()-t, ahead.nextKnee()-u; {
		case len(own.knees)+len(ahead.knees) == 0:
			return infinite
		case dt*stretch <= du:
			t, u = t+dt, u+dt*stretch
			own.passKnee()
		default:
			t, u = t+du/stretch, u+du
			ahead.passKnee()
		}
	}
	return u - t
}

// backlog is the largest vertical distance from c to rate × (t − latency).
func backlog(c curve, rate, latency float64) float64 {
	bits, t := c.start, 0.0
	for c.nextKnee() < latency {
		bits, t = bits+c.slope*(c.nextKnee()-t), c.nextKnee()
		c.passKnee()
	}
	bits, t = bits+c.slope*(latency-t), latency
	for c.slope > rate*(1+noise) {
		if len(c.knees) == 0 {
			return infinite
		}
		bits = bits + (c.slope-rate)*(c.nextKnee()-t)
		t = c.nextKnee()
		c.passKnee()
	}
	return bits
}
