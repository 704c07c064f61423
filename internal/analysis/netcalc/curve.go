package netcalc

import (
	"cmp"
	"math"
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

// bucket is a token bucket: in any time t the traffic is at most burst + rate × t,
// in frames no longer than frame.
type bucket struct{ burst, rate, frame float64 }

func (b *bucket) add(other bucket) {
	b.burst += other.burst
	b.rate += other.rate
	b.frame = max(b.frame, other.frame)
}

// after returns the bucket for the same traffic, once it has been delayed by up to d.
func (b bucket) after(d float64) bucket {
	if b.rate > 0 {
		b.burst += b.rate * d
	}
	return b
}

func (c *curve) addBucket(b bucket) {
	c.start += b.burst
	c.slope += b.rate
}

// addLimited adds the lesser of two buckets. Call sort after the last addition.
func (c *curve) addLimited(peak, sustained bucket) {
	if sustained.burst <= peak.burst && sustained.rate <= peak.rate {
		c.addBucket(sustained)
		return
	}
	c.addBucket(peak)
	if spare := peak.rate - sustained.rate; spare > 0 && sustained.burst < infinite {
		c.breakpoints = append(c.breakpoints, breakpoint{(sustained.burst - peak.burst) / spare, spare})
	}
}

// addCurve adds another curve. Call sort after the last addition.
func (c *curve) addCurve(other curve) {
	c.addBucket(bucket{burst: other.start, rate: other.slope})
	c.breakpoints = append(c.breakpoints, other.breakpoints...)
}

func (c *curve) sort() {
	slices.SortFunc(c.breakpoints, func(a, b breakpoint) int { return cmp.Compare(a.at, b.at) })
}

// limit returns the lesser of the curve and a bucket. As the curve is concave, it lies
// above the bucket's line for at most one interval.
func (c curve) limit(line bucket) curve {
	switch {
	case line.burst == infinite:
		return c
	case c.start == infinite:
		return curve{start: line.burst, slope: line.rate}
	}
	result := curve{start: c.start, slope: c.slope}
	t, above := 0.0, c.start-line.burst // how far the curve lies above the line at t
	onLine := above > 0
	if onLine {
		result = curve{start: line.burst, slope: line.rate}
	}
	for {
		end, gain := c.nextBreakpoint(), c.slope-line.rate
		if onLine && gain < 0 || !onLine && gain > 0 {
			if crossing := max(t, t-above/gain); crossing < end {
				result.breakpoints = append(result.breakpoints, breakpoint{crossing, math.Abs(gain)})
				onLine = !onLine
			}
		}
		if len(c.breakpoints) == 0 {
			return result
		}
		if !onLine {
			result.breakpoints = append(result.breakpoints, c.breakpoints[0])
		}
		t, above = end, above+gain*(end-t)
		c.passBreakpoint()
	}
}

// busyPeriod returns the longest time for which a port that starts after the given latency stays busy.
func busyPeriod(c curve, rate, latency float64) float64 {
	return delayBound(curve{}, c, rate, latency)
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
