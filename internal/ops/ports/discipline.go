package ports

import (
	"cmp"
	"fmt"
	"time"

	"github.com/xtplan/xtplan/internal/frame/afdx"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/internal/sys/nic"
	"github.com/xtplan/xtplan/internal/sys/qdisc"
)

func (w Want) usesDiscipline() bool { return w.planned() && w.Use != XDPSwitch }

func (w Want) prioritised() bool { return len(w.Queues.Priorities) > 0 }

func checkDiscipline(s State, w Want) []Finding {
	if !w.usesDiscipline() {
		return nil
	}
	wanted := fmt.Sprintf("one FIFO of %d bytes", w.Queues.LimitBytes)
	if w.prioritised() {
		wanted = fmt.Sprintf("strict priorities, with %d bytes for each", w.Queues.LimitBytes)
	}
	var found string
	switch d := s.Discipline; {
	case d.Kind == "noqueue" && s.isVeth() && !w.prioritised(): // No frame ever waits.
		return nil
	case !d.Own:
		found = "the queueing discipline " + d.Kind
	case d.Prioritised && !w.prioritised():
		found = "priority queues"
	case !d.Prioritised && w.prioritised():
		found = "one FIFO"
	case d.Prioritised && !s.Classifies:
		found = "the priorities of another plan"
	case d.LimitBytes != w.Queues.LimitBytes:
		found = fmt.Sprintf("a limit of %d bytes", d.LimitBytes)
	default:
		return nil
	}
	return []Finding{finding("qdisc", Warning, "%s has %s, and the plan assumes %s", s.Name, found, wanted).
		correctedBy("the queues to "+wanted, func() error { return qdisc.Overwrite(s.Name, w.Queues) })}
}

// refillTime is how long a transmit ring must keep the cable busy. The kernel refills it at an
// interrupt, and Intel's drivers allow as few as 4,000 of those a second.
const refillTime = 250 * time.Microsecond

// byteLimit returns what a transmit ring may hold below priority queues.
func byteLimit(rate int64) int {
	return max(afdx.MaxFrame, int(float64(rate)/8*refillTime.Seconds()))
}

// checkByteLimit looks below the priority queues. The transmit ring is a FIFO, so an urgent frame
// waits for all that is in it, and the model allows for one frame.
func checkByteLimit(s State, w Want) []Finding {
	if !w.usesDiscipline() || !w.prioritised() || s.isVeth() { // A veth has no ring.
		return nil
	}
	if s.ByteLimit == nil || !s.ByteLimit.Used && !s.driver().bql {
		return []Finding{finding("bql", Unknown, "%s shows no byte queue limit, so an urgent frame may wait "+
			"for its whole transmit ring", s.label()).remedy("use a NIC whose driver has BQL, or a plan that is " +
			"proved with 'queueing: fifo'")}
	}
	limit := byteLimit(w.Rate)
	if s.ByteLimit.Max > limit {
		return []Finding{finding("bql", Warning, "%s lets its transmit ring take more than %d bytes, "+
			"all of which an urgent frame must wait for", s.Name, limit).
			correctedBy(fmt.Sprint("the byte queue limit to ", limit), func() error {
				return nic.SetByteLimit(s.Name, limit)
			})}
	}
	// The frame that passes the limit is the one that the model allows for. The limit does not count
	// the checksum, preamble and gap, which weigh most on the shortest frames.
	const stretch = float64(afdx.MinFrame+afdx.Checksum+afdx.WireExtra) / afdx.MinFrame
	seconds := stretch * 8 * float64(s.ByteLimit.Max) / float64(w.Rate)
	wait := units.RoundUp(time.Duration(seconds * float64(time.Second)))
	message := fmt.Sprintf("an urgent frame may wait in the transmit ring of %s for %s more than the model's one frame",
		s.Name, units.Duration(wait))
	switch {
	case w.Use == Node:
		return []Finding{finding("bql", Unknown, "%s", message).
			remedy("check with 'xtplan analyze' that the bounds leave that much of send_delay and the deadlines")}
	case w.Latency < wait:
		key := cmp.Or(w.LatencyKey, "switch_latency")
		return []Finding{finding("bql", Warning, "%s, and %s is %s", message, key, units.Duration(w.Latency)).
			remedy("add %s to %s, and route again", units.Duration(wait), key)}
	}
	return nil
}
