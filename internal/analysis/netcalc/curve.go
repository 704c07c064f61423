package netcalc

import (
	"cmp"
	"slices"
)

// curve is a concave, piecewise linear arrival curve: the most bits that can arrive
// in a given time. The zero value is no traffic.
type curve struct {
	start, slope float64
	breakpoints  []breakpoint // by time
}

// breakpoint is a time at which a curve's slope drops, and by how much.
type breakpoint struct{ at, drop float64 }

// arrivals returns the arrival curve of the queues together. Under Shaped, a cable
// delivers at most rate × t and one frame in a time t. The extra frame is the one that
// was already in transit, since a frame counts only once it has fully arrived.
func arrivals(method Method, queues ...*queue) (c curve) {
	for _, q := range queues {
		if q == nil {
			continue
		}
		for i := range q.inputs {
			c.add(method, &q.inputs[i])
		}
	}
	slices.SortFunc(c.breakpoints, func(a, b breakpoint) int { return cmp.Compare(a.at, b.at) })
	return c
}

func (c *curve) add(method Method, in *input) {
	var burst float64
	for _, v := range in.visits {
		burst += v.burst
	}
	if method == TFA || in.cable == nil {
		c.start += burst
		c.slope += in.rate
		return
	}
	c.start += in.frame
	c.slope += in.cable.rate
	if spare := in.cable.rate - in.rate; spare > 0 && burst < infinite {
		c.breakpoints = append(c.breakpoints, breakpoint{(burst - in.frame) / spare, spare})
	}
}

// nextBreakpoint returns the time of the first breakpoint, or infinite on the last piece.
func (c *curve) nextBreakpoint() float64 {
	if len(c.breakpoints) == 0 {
		return infinite
	}
	return c.breakpoints[0].at
}

func (c *curve) passBreakpoint() {
	c.slope -= c.breakpoints[0].drop
	c.breakpoints = c.breakpoints[1:]
}

// rateTolerance is the rounding error allowed in a sum of slopes, as a share of the port's rate.
const rateTolerance = 1e-11

// delayBound is the largest horizontal distance from the arrival curve own to its residual
// service curve, which is rate × (u − latency) − ahead(u) at time u. That service curve is
// convex, so the distance grows until it climbs as steeply as own.
func delayBound(own, ahead curve, rate, latency float64) float64 {
	owed := own.start + ahead.start + rate*latency // the bits still to serve at u, of those that arrive by t
	if owed == infinite {
		return infinite
	}
	var t, u float64
	for {
		spare := rate - ahead.slope
		if spare > rateTolerance*rate && owed <= spare*(ahead.nextBreakpoint()-u) {
			u += owed / spare
			break
		}
		if len(ahead.breakpoints) == 0 {
			return infinite
		}
		owed -= spare * (ahead.nextBreakpoint() - u)
		u = ahead.nextBreakpoint()
		ahead.passBreakpoint()
	}
	for own.slope+ahead.slope > rate*(1+rateTolerance) {
		stretch := own.slope / (rate - ahead.slope) // how far u advances for each unit of t
		switch dt, du := own.nextBreakpoint()-t, ahead.nextBreakpoint()-u; {
		case len(own.breakpoints)+len(ahead.breakpoints) == 0:
			return infinite
		case dt*stretch <= du:
			t, u = t+dt, u+dt*stretch
			own.passBreakpoint()
		default:
			t, u = t+du/stretch, u+du
			ahead.passBreakpoint()
		}
	}
	return u - t
}

// backlogBound is the largest vertical distance from c to the service curve rate × (t − latency).
func backlogBound(c curve, rate, latency float64) float64 {
	bits, t := c.start, 0.0
	for c.nextBreakpoint() < latency {
		bits += c.slope * (c.nextBreakpoint() - t)
		t = c.nextBreakpoint()
		c.passBreakpoint()
	}
	bits, t = bits+c.slope*(latency-t), latency
	for c.slope > rate*(1+rateTolerance) {
		if len(c.breakpoints) == 0 {
			return infinite
		}
		bits += (c.slope - rate) * (c.nextBreakpoint() - t)
		t = c.nextBreakpoint()
		c.passBreakpoint()
	}
	return bits
}
