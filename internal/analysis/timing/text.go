package timing

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xtplan/xtplan/internal/analysis/netcalc"
	"github.com/xtplan/xtplan/internal/analysis/witness"
	"github.com/xtplan/xtplan/internal/contract/wire"
	"github.com/xtplan/xtplan/internal/input/units"
	"github.com/xtplan/xtplan/planner/topology"
)

// provedText says what holds, and under which assumptions.
func (j *judge) provedText() string {
	topo := j.plan.Topology
	text := "every window, deadline and buffer holds"
	hasDeadline := func(f topology.Flow) bool { return f.Deadline > 0 }
	switch {
	case j.windows > 0:
	case slices.ContainsFunc(topo.Flows, hasDeadline):
		text = "every deadline and buffer holds"
	default:
		text = "no flow has a deadline, and every buffer holds"
	}
	toleratesMore := func(task topology.Task) bool {
		own := topo.ToleranceOf(&task)
		return max(own.Sensors, own.Replicas, own.Actuators) > topo.Tolerate.Nodes
	}
	switch f := topo.Tolerate.Nodes; {
	case slices.ContainsFunc(topo.Tasks, toleratesMore):
		text += ", even with as many faulty senders as each task tolerates"
	case f == 0:
		text += " while no sender is faulty"
	case f == 1:
		text += ", even with a faulty sender in each role"
	default:
		text += fmt.Sprintf(", even with %d faulty senders in each role", f)
	}
	var caveats []string
	assumed := slices.DeleteFunc(slices.Clone(topo.Network.Switches), func(position string) bool {
		return wire.StatesBuffer(topo, position)
	})
	caveat := fmt.Sprintf("buffers of %d KiB assumed", wire.DefaultBufferBytes>>10)
	if len(assumed) == len(topo.Network.Switches) {
		caveats = append(caveats, caveat)
	} else if len(assumed) > 0 {
		caveats = append(caveats, caveat+" where none is stated")
	}
	if topo.Managers != nil { // a faulty sender then has the entry rules of two plans
		caveats = append(caveats, "not checked for the moments in which the managers change routes")
	}
	if caveats != nil {
		text += " (" + strings.Join(caveats, "; ") + ")"
	}
	return text
}

// totalsText counts the problems of each subject, and among them the known cases.
func (j *judge) totalsText() string {
	var parts []string
	for _, s := range []struct {
		subject          Subject
		of               int // 0 if the whole number is of no interest
		noun             string
		one, many, maybe string
	}{
		{Cable, 0, "cable", "is overloaded", "are overloaded", ""},
		{TaskDeadline, len(j.plan.Tasks), "task", "misses its deadline", "miss their deadlines", ""},
		{Window, j.windows, "window", "is missed", "are missed", "may be missed"},
		{FlowDeadline, len(j.plan.Topology.Flows), "flow", "is late", "are late", "may be late"},
		{Buffer, 0, "buffer", "overflows", "overflow", "may overflow"},
	} {
		known, unknown := j.count(s.subject)
		counted := func(n int) string {
			if s.of > 0 {
				return fmt.Sprintf("%d of %s", n, plural(s.of, s.noun))
			}
			return plural(n, s.noun)
		}
		verb := s.many
		if known == 1 {
			verb = s.one
		}
		switch {
		case known > 0 && unknown > 0:
			parts = append(parts, fmt.Sprintf("%s %s, and %d more %s", counted(known), verb, unknown, s.maybe))
		case known > 0:
			parts = append(parts, counted(known)+" "+verb)
		case unknown > 0:
			parts = append(parts, counted(unknown)+" "+s.maybe)
		}
	}
	if parts == nil {
		return "the analysis found no bound"
	}
	return strings.Join(parts, "; ")
}

func (j *judge) count(subject Subject) (known, unknown int) {
	for _, p := range j.problems {
		if p.Subject == subject && p.Known {
			known++
		} else if p.Subject == subject {
			unknown++
		}
	}
	return known, unknown
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}

// boundText rounds up, so that no printed bound is below the proved one.
func boundText(d time.Duration) string { return units.Millis(units.RoundUp(d)) }

// hopText names the bottleneck, and the traffic that meets there.
func hopText(b *netcalc.Bottleneck) string {
	if b == nil {
		return "no table carries it"
	}
	hop := fmt.Sprintf("%s to %s (%s)", b.From, b.To, units.Rate(b.Rate))
	if b.Delay == netcalc.Unbounded {
		return fmt.Sprintf("the hop from %s has no bound, with %s", hop, contributorsText(b))
	}
	return fmt.Sprintf("the slowest hop is %s, at up to %s, with %s", hop, boundText(b.Delay), contributorsText(b))
}

func contributorsText(b *netcalc.Bottleneck) string {
	var parts []string
	for _, c := range b.Contributors {
		text := fmt.Sprintf("%.0f%% from %s %q", c.Percent, c.Kind, c.Name)
		if c.Faulty != "" {
			text += fmt.Sprintf(" if %s is faulty", c.Faulty)
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, ", ")
}

func (j *judge) windowText(r *netcalc.Round, miss *witness.MissedWindow, onlyUnderFIFO bool) string {
	subject := fmt.Sprintf("task %q, round %q", r.Task, r.Name)
	if r.Index < 0 {
		subject = r.Task + ", agreement"
	}
	// Where both stages fail, a burst is explained by the network, and anything else by the sender.
	bottleneck := r.TransitBottleneck
	atSender := r.SendBottleneck != nil && (bottleneck == nil || miss == nil || !miss.Burst)
	if atSender {
		bottleneck = r.SendBottleneck
	}
	var figures, remedy string
	switch {
	case atSender && r.Send == netcalc.Unbounded, !atSender && r.Transit == netcalc.Unbounded:
		figures = "its delay has no bound"
		remedy = "raise that cable's rate, or send less over it"
	case atSender:
		figures = fmt.Sprintf("frames may take %s to leave their node, and have %s",
			boundText(r.Send), units.Millis(r.SendAllowed))
		remedy = fmt.Sprintf("raise send_delay by %s, or that cable's rate",
			units.Duration(units.RoundUp(r.Send-r.SendAllowed)))
	default:
		figures = fmt.Sprintf("frames may take %s to cross the network, and have %s",
			boundText(r.Transit), units.Millis(r.TransitAllowed))
		remedy = fmt.Sprintf("raise that cable's rate, or allow the route %s more",
			units.Duration(units.RoundUp(r.Transit-r.TransitAllowed)))
		if bottleneck != nil {
			remedy += " through " + bottleneck.Key
		}
	}
	if j.plan.Topology.Network.Timing == topology.Derived { // the planner would have widened the window if it could
		remedy = "route the topology again; if no wider window fits, raise that cable's rate, or lengthen the period"
	}
	if onlyUnderFIFO {
		figures = "on ports without priorities, " + figures
		remedy += ", or write queueing: priority"
	}
	if miss != nil {
		figures = missText(miss) + "; " + figures
	}
	return fmt.Sprintf("%s: %s; %s; %s", subject, figures, hopText(bottleneck), remedy)
}

func missText(m *witness.MissedWindow) string {
	switch {
	case m.Burst:
		return fmt.Sprintf("if %s is faulty and bursts, an accepted frame reaches %s %s after the window closes",
			m.From, m.To, units.Millis(m.By))
	case m.Unstamped:
		return fmt.Sprintf("a frame of %s can be stamped %s too late to be accepted", m.From, units.Millis(m.By))
	}
	return fmt.Sprintf("a frame of %s can reach %s %s after the window closes", m.From, m.To, units.Millis(m.By))
}

// lateFlowText takes the zero LateFlow if no case is known.
func (j *judge) lateFlowText(row *netcalc.Flow, found witness.LateFlow) string {
	bound, allow := "it has no bound to "+row.To, ""
	if row.Bound != netcalc.Unbounded {
		bound = fmt.Sprintf("its bound to %s is %s", row.To, boundText(row.Bound))
		allow = ", or allow it " + units.Duration(units.RoundUp(row.Bound))
	}
	remedy := "raise that cable's rate"
	if !found.Alone && row.Priority != topology.High && j.plan.Topology.Network.Queueing != topology.FIFO {
		remedy += " or the flow's priority"
	}
	head := fmt.Sprintf("flow %q may miss its deadline of %s: ", row.Name, units.Duration(row.Deadline))
	if found.Delay > 0 {
		how := "a frame can take"
		if found.Alone {
			how = "even with no other traffic, a frame takes"
		}
		head = fmt.Sprintf("flow %q misses its deadline of %s: %s %s to %s; ",
			row.Name, units.Duration(row.Deadline), how, units.Millis(found.Delay), found.To)
	}
	return head + bound + "; " + hopText(row.Bottleneck) + "; " + remedy + allow
}

func droppedFlowText(row *netcalc.Flow) string {
	return fmt.Sprintf("flow %q may lose frames: the queue at %s can bunch them more than its entry rule admits; "+
		"raise send_delay or that cable's rate, or send less from there", row.Name, row.From)
}

func (j *judge) bufferText(h *netcalc.Hop, known bool) string {
	size := fmt.Sprintf("its buffer of %d bytes", h.Buffer)
	if !wire.StatesBuffer(j.plan.Topology, h.From) {
		size = fmt.Sprintf("the buffer of %d bytes that is assumed", h.Buffer)
	}
	verb := "may overflow"
	if known {
		verb = "overflows"
	}
	backlog := "its backlog has no bound"
	remedy := "raise that cable's rate, or send less over it"
	if h.Backlog >= 0 {
		backlog = fmt.Sprintf("its backlog may reach %d bytes", h.Backlog)
		remedy = "raise " + wire.BufferKey(j.plan.Topology, h.From) + " or that cable's rate"
	}
	return fmt.Sprintf("the port from %s to %s %s %s: %s, with %s; %s",
		h.From, h.To, verb, size, backlog, contributorsText(h.Bottleneck), remedy)
}
