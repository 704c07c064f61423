package netcalc

import "github.com/xtplan/xtplan/internal/contract/wire"

// priorityRange is the priorities from low to high, both included.
type priorityRange struct{ low, high int }

func only(priority int) priorityRange { return priorityRange{priority, priority} }

func from(priority int) priorityRange { return priorityRange{priority, wire.Priorities - 1} }

func (r priorityRange) holds(v *visit) bool {
	return r.low <= v.priority && v.priority <= r.high
}

// carries reports whether the port has traffic of any of the priorities.
func (p *port) carries(r priorityRange) bool {
	for priority := r.low; priority <= r.high; priority++ {
		if p.queues[priority] != nil {
			return true
		}
	}
	return false
}

// arrivals returns the arrival curve of some priorities at a port. Under Shaped, a cable
// delivers at most rate × t and one frame in a time t. The extra frame is the one that
// was already in transit, since a frame counts only once it has fully arrived.
//
// Each input is given its own worst faulty senders. The sum of the inputs is then
// limited to what the worst faulty senders of the whole port can add.
func (n *network) arrivals(method Method, p *port, priorities priorityRange) (c curve) {
	if !p.carries(priorities) {
		return c
	}
	var total bucket
	for _, in := range p.inputs {
		var sum bucket
		for _, v := range in.visits {
			if !priorities.holds(v) {
				continue
			}
			correct := v.traffic()
			sum.add(correct)
			if v.mayBeFaulty() {
				faulty := v.faultyTraffic()
				sum.frame = max(sum.frame, faulty.frame)
				n.inputExcess.add(v.route.suspect, faulty, correct)
				n.portExcess.add(v.route.suspect, faulty, correct)
			}
		}
		total.add(sum)
		sum.add(n.inputExcess.takeWorst())
		switch {
		case sum.frame == 0:
		case method == TFA || in.cable == nil:
			c.addBucket(sum)
		default:
			c.addLimited(bucket{burst: sum.frame, rate: in.cable.rate}, sum)
		}
	}
	c.sort()
	if added := n.portExcess.takeWorst(); added != (bucket{}) {
		total.add(added)
		c = c.limit(total)
	}
	return c
}
