package topology

import (
	"fmt"
	"slices"
	"time"

	"github.com/xtplan/xtplan/internal/contract/hopdelay"
	"github.com/xtplan/xtplan/internal/contract/protocols"
)

// TimingMode says where the windows of the tasks and services come from. Empty means [Declared].
type TimingMode string

// The sources of the windows.
const (
	// Declared windows add up SwitchDelay, CrossLinkDelay and the links' delays along each route.
	Declared TimingMode = "declared"
	// Derived windows are as wide as their proved bounds, which follow from the rates, SwitchLatency
	// and the propagation delays. SendDelay then covers only a host's lateness. The planner replaces
	// the three declared delays with a full frame's time over each hop, by which it chooses routes.
	Derived TimingMode = "derived"
)

var timings = []TimingMode{Declared, Derived}

func readTiming(f field) TimingMode {
	parse := func(text string) (TimingMode, error) { return oneOf("timing", text, timings) }
	if timing := parseScalar(f, Declared, "declared or derived", parse); timing != Declared {
		return timing
	}
	return ""
}

// nominalDelay is the weight of a hop under derived timing.
func (n *Network) nominalDelay() time.Duration {
	return min(hopdelay.Nominal(n.SwitchLatency, 0, n.Rate), maxDelay)
}

// nominalLinkDelay is the weight of a link under derived timing. It is that of its slower direction.
func (n *Network) nominalLinkDelay(l *Link) time.Duration {
	latency := max(n.SwitchAt(l.Between[0]).Latency, n.SwitchAt(l.Between[1]).Latency)
	return min(hopdelay.Nominal(latency, l.Propagation, l.Rate), maxDelay)
}

// mayDecideEarly reports whether the task's early key has an effect, or may have once its protocol is chosen.
func (t *Task) mayDecideEarly() bool {
	return t.Early && (t.Protocol == Auto || protocols.Of(t.Protocol).CanDecideEarly)
}

func (c *checker) checkEarly(at path, t *Task) {
	switch {
	case !t.mayDecideEarly():
	case t.Copies > 1:
		c.fail(at.key("early"), "task %q cannot decide early with %d copies: a gate that admits several copies "+
			"also admits a second value; remove early or copies", t.Name, t.Copies)
	case c.Schedule.Slot > 0:
		c.fail(at.key("early"), "task %q cannot decide early on a schedule with slots, "+
			"because it must start whenever its inputs arrive; remove early or schedule.slot", t.Name)
	}
}

// timingWarnings names the keys that have no effect.
func (t *Topology) timingWarnings() (warnings []string) {
	n := &t.Network
	nominal := n.nominalDelay()
	declared := func(l Link) bool { return l.Delay != n.nominalLinkDelay(&l) }
	if n.Timing == Derived &&
		(n.SwitchDelay != nominal || n.CrossLinkDelay != nominal || slices.ContainsFunc(n.Links, declared)) {
		warnings = append(warnings, "with timing: derived, switch_delay, cross_link_delay and a link's delay "+
			"are ignored; state switch_latency and a link's propagation instead")
	}
	for _, task := range t.Tasks {
		if task.Early && !task.mayDecideEarly() {
			warnings = append(warnings, fmt.Sprintf("task %q: early is ignored, because %s cannot decide early",
				task.Name, task.Protocol))
		}
	}
	return warnings
}
